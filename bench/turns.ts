/** Does the work on each side. Even rounds go in the order given and odd ones in reverse, so that neither side always leads. */
export async function inTurn<Name extends string, Side, Result>(
  round: number,
  sides: Record<Name, Side>,
  work: (side: Side) => Promise<Result>,
): Promise<Record<Name, Result>> {
  const names = Object.keys(sides) as Name[];
  const results = {} as Record<Name, Result>;
  for (const name of round % 2 === 0 ? names : names.reverse()) results[name] = await work(sides[name]);
  return results;
}
