/** Repetita's `.graph`: counted lists of nodes and of directed edges, with kbit/s and microseconds. */
import { amountAt, Fault, type Line, linesOf, numberAt, quoted, type TopologyFormat } from '../draft.js';

const NODE_COLUMNS = ['label', 'x', 'y'];
const EDGE_COLUMNS = ['label', 'src', 'dest', 'weight', 'bw', 'delay'];

function rowsOf([head, ...lines]: Line[], columns: string[]): { where: number; fields: string[] }[] {
  const rows = lines.map(({ where, text }) => ({ where, fields: text.split(/\s+/) }));
  if (rows[0]?.fields[1]?.toLowerCase() === columns[1]) rows.shift();
  const short = rows.find(({ fields }) => fields.length < columns.length);
  if (short) throw new Fault(short.where, `expected ${columns.join(' ')}, not ${quoted(short.fields.join(' '))}`);
  const [word, promised] = head.text.split(/\s+/);
  if (Number(promised) !== rows.length)
    throw new Fault(head.where, `${word} is ${promised}, but ${rows.length} follow`);
  // A label may have spaces in it.
  return rows.map(({ where, fields }) => {
    const labelWords = fields.length - columns.length + 1;
    if (labelWords > 1 && columns === EDGE_COLUMNS) throw new Fault(where, `expected only ${columns.join(' ')}`);
    return { where, fields: [fields.slice(0, labelWords).join(' '), ...fields.slice(labelWords)] };
  });
}

export const repetita: TopologyFormat = {
  name: 'Repetita',
  recognizes: (text) => /^[ \t]*NODES[ \t]+\d+[ \t]*$/im.test(text),
  read(text) {
    const lines = linesOf(text);
    const [nodesAt, edgesAt] = [/^NODES\s+\d+$/i, /^EDGES\s+\d+$/i].map((head) =>
      lines.findIndex((line) => head.test(line.text)),
    );
    if (nodesAt < 0 || edgesAt < nodesAt)
      throw new Fault(undefined, 'no EDGES follow the NODES: is the file cut short?');
    const nodes = rowsOf(lines.slice(nodesAt, edgesAt), NODE_COLUMNS).map(({ where, fields: [label, x, y] }, at) => {
      const [longitude, latitude] = [numberAt(where, 'x', x), numberAt(where, 'y', y)];
      return { where, id: String(at), label, ...((longitude !== 0 || latitude !== 0) && { longitude, latitude }) };
    });
    const edges = rowsOf(lines.slice(edgesAt), EDGE_COLUMNS);
    const delays = edges.map(({ where, fields }) => amountAt(where, 'delay', fields[5]));
    // The sets made from Rocketfuel's maps kept its milliseconds.
    const inMs =
      delays.some(Boolean) && delays.every((delay) => delay < 100) && !nodes.some((node) => 'latitude' in node);
    const links = edges.map(({ where, fields: [, from, to, weight, bw] }, at) => ({
      where,
      from,
      to,
      directed: true,
      cost: amountAt(where, 'weight', weight),
      capacityMbps: amountAt(where, 'bw', bw) / 1000,
      delayMs: inMs ? delays[at] : delays[at] / 1000,
    }));
    return {
      nodes,
      links,
      warnings: inMs ? ['every delay is below 100: they are read as milliseconds, not microseconds'] : [],
    };
  },
};
