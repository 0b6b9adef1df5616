import type { Step } from '../lab/lab.js';
import { formatTable } from './output.js';

/** A table of the probes and the loss in each step, after a blank line. Nothing where packets are not real. */
export function formatRealPackets(steps: readonly Pick<Step, 'event' | 'probes' | 'loss'>[]): string[] {
  if (!steps.some(({ probes }) => probes)) return [];
  const rows = steps.map(({ event, probes, loss }) => {
    const strays = (probes?.otherVpn ?? 0) + (loss?.otherVpn ?? 0);
    return [event, probes?.sent, probes?.failed, loss?.sent, loss?.lost, loss?.longestOutageMs, strays];
  });
  const head = ['Real packets', 'Probes', 'Wrong', 'Sent meanwhile', 'Lost', 'Longest outage ms', 'In another VPN'];
  return ['', formatTable([head, ...rows])];
}
