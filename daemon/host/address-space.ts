import { readFileSync } from 'node:fs';
import { stopReserving } from '../../protocol/words.js';

/** Under `ulimit -v`, the 10 GiB that each large array reserves would be missing for everything else. */
export function heedAddressSpaceLimit(): void {
  try {
    if (/^Max address space +\d/m.test(readFileSync('/proc/self/limits', 'utf8'))) stopReserving();
  } catch {
    // Only Linux has the file.
  }
}
