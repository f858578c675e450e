import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

function attempt(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

/** Where this is false, as under Docker's default profile, the tests of rings try the ways that stand in for them. */
export const allowsRings: boolean =
  attempt(() => readFileSync('/proc/sys/kernel/io_uring_disabled', 'latin1')) === '0\n' &&
  /^Seccomp:\s+0$/m.test(readFileSync('/proc/self/status', 'latin1')) &&
  process.env.WIREPROOF_IO_URING !== '0';

/** How many descriptors of this process are of a kind, such as `io_uring` or `pipe`. */
export function countDescriptors(kind = ''): number {
  const links = readdirSync('/proc/self/fd').map((name) => attempt(() => readlinkSync(`/proc/self/fd/${name}`)));
  return links.filter((link) => link !== '' && link.includes(kind)).length;
}
