import { type ProbedStep, REAL_PACKET_HEADINGS, realPacketRows } from '../lab/report/real-packets.js';
import { formatTable } from './output.js';

/** A table of the probes and the loss in each step, after a blank line. Nothing where packets are not real. */
export function formatRealPackets(steps: readonly ProbedStep[]): string[] {
  const rows = realPacketRows(steps);
  return rows.length > 0 ? ['', formatTable([['Real packets', ...REAL_PACKET_HEADINGS], ...rows])] : [];
}
