/** Our reading of an MRT file in the words of `bgpdump -m`, so that the two can be compared line by line. */
import { expect, type TestContext } from 'vitest';
import { formatAddress, formatPrefix, parseAddress, parsePrefix } from '../../../protocol/address.js';
import type { RecordedView } from '../../../tools/formats/recorded-view.js';
import { needProgram } from '../../support/needs.js';
import { run } from '../../support/processes.js';

const STATES = ['', 'Idle', 'Connect', 'Active', 'OpenSent', 'OpenConfirm', 'Established'];
const stateNumber = (state: unknown) => (STATES.includes(state as string) ? STATES.indexOf(state as string) : state);

/** Without the first column. bgpdump shortens IPv6 addresses in a way of its own, so they are written anew. */
export async function bgpdumpLines(context: TestContext, file: string) {
  const { status, stdout } = await run(needProgram(context, 'bgpdump'), ['-v', '-m', '-l', file]);
  expect(status).toBe(0);
  const canonical = (cell: string) =>
    cell.includes('/')
      ? formatPrefix(parsePrefix(cell))
      : formatAddress(parseAddress(cell)).replace(/^::ffff:.*/, cell.slice(7));
  const lines = stdout.split('\n').slice(0, -1);
  return lines.map((line) => {
    const rest = line.slice(line.indexOf('|') + 1);
    return rest.includes('::') ? rest.replace(/(?<=\|)[\da-f:]*::[\da-f:./]*(?=\||$)/g, canonical) : rest;
  });
}

/** bgpdump prints no VPN routes, and has values of its own for attributes that are absent. */
export function asBgpdump(view: RecordedView, microseconds = false): string[] {
  const { type, from, attributes = {} as never } = view;
  const time = view.time.toFixed(microseconds ? 6 : 0);
  const sender = [from?.address, from?.as].join('|');
  const line = (kind: string, ...cells: unknown[]) => `${time}|${kind}|${sender}|${cells.join('|')}`;
  if (type === 'state-change') return [line('STATE', stateNumber(view.before), stateNumber(view.after))];
  const unicast = (routes: RecordedView['announced']) => routes.filter(({ rd }) => !rd);
  const keyOf = ({ prefix, pathId }: { prefix: string; pathId?: number }) =>
    pathId === undefined ? prefix : `${prefix}|${pathId}`;
  const { asPath, origin = 'incomplete', localPref = 0, med = 0, aggregator } = attributes;
  const beforeHop = [asPath, origin.toUpperCase()].join('|');
  const afterHop = [
    localPref,
    med,
    attributes.communities?.join(' ').replace('no-export-subconfed', 'local-AS').replace('blackhole', '65535:666'),
    attributes.largeCommunities?.join(' '),
    attributes.atomicAggregate ? 'AG' : 'NAG',
    aggregator && `${aggregator.as} ${aggregator.routerId}`,
    '',
  ].join('|');
  const kind = type === 'table-entry' ? 'B' : 'A';
  return [
    ...unicast(view.withdrawn).map((route) => line('W', keyOf(route))),
    ...unicast(view.announced).map((route) =>
      line(kind, keyOf(route), beforeHop, route.nextHop ?? '255.255.255.255', afterHop),
    ),
  ];
}

/** Fails on the first line that differs, where a diff of whole files would take minutes. */
export function expectSameLines(ours: string[], theirs: string[]) {
  const at = theirs.findIndex((line, index) => line !== ours[index]);
  expect(ours[at], `line ${at + 1}`).toBe(theirs[at]);
  expect(ours.length).toBe(theirs.length);
}
