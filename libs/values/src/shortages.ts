const RESOURCES: Record<string, string> = {
  EMFILE: 'open files',
  ENFILE: 'open files',
  EADDRNOTAVAIL: 'ports',
  EADDRINUSE: 'ports',
  EAGAIN: 'ports',
  ENOBUFS: 'memory',
  ENOMEM: 'memory',
};

/** What this host has run out of, if that is what the error says. */
export function shortageOf(error: unknown): string | undefined {
  const {
    code = '',
    address = '',
    message,
    cause,
  } = Object(error) as Partial<Error & { code: string; address: string }>;
  // A host without IPv6 says this of every such address, for good.
  if (code === 'EADDRNOTAVAIL' && address.includes(':')) return undefined;
  if (message === 'Array buffer allocation failed') return 'memory';
  return Object.hasOwn(RESOURCES, code) ? RESOURCES[code] : cause ? shortageOf(cause) : undefined;
}
