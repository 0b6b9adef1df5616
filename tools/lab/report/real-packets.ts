/** The probes and the loss in each step, for the terminal and for the report. */
import type { Step } from '../lab.js';

export type ProbedStep = Pick<Step, 'event' | 'probes' | 'loss'>;

export const REAL_PACKET_HEADINGS = [
  'Probes',
  'Wrong',
  'Sent meanwhile',
  'Lost',
  'Longest outage ms',
  'In another VPN',
];

/** Each row begins with its event. There are none where packets are not real. */
export function realPacketRows(steps: readonly ProbedStep[]): (string | number | undefined)[][] {
  if (!steps.some(({ probes }) => probes)) return [];
  return steps.map(({ event, probes, loss }) => {
    const strays = (probes?.otherVpn ?? 0) + (loss?.otherVpn ?? 0);
    return [event, probes?.sent, probes?.failed, loss?.sent, loss?.lost, loss?.longestOutageMs, strays];
  });
}
