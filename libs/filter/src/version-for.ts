/** The place of the version that a subscription gets. If the one that it names has been removed, that is the oldest. */
export function versionFor(
  { name, versions }: { name: string; versions?: { dataVersion: string; addedAt?: string }[] | null },
  { dataVersions, createdAt }: { dataVersions?: Record<string, string> | null; createdAt: string },
): number {
  const named =
    dataVersions && Object.entries(dataVersions).find(([type]) => type.toLowerCase() === name.toLowerCase());
  const place = named
    ? versions!.findIndex(({ dataVersion }) => dataVersion === named[1])
    : versions!.findLastIndex(({ addedAt = '' }) => addedAt <= createdAt);
  return Math.max(0, place);
}
