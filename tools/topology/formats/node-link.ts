/** Node-link JSON, as NetworkX, D3, TopoHub and `bonsai topology --json` write it. */
import { messageOf } from '../../../protocol/errors.js';
import { Attributes, draftLinks, draftNode, isMap } from '../attributes.js';
import { amountAt, type DraftDemand, type DraftLink, type DraftNode, Fault, type TopologyFormat } from '../draft.js';

const entriesOf = (value: unknown): [string, unknown][] => (isMap(value) ? Object.entries(value) : []);

function parse(text: string): Record<string, unknown> {
  try {
    // Python writes NaN for a missing number.
    return JSON.parse(text.replace(/(?<=[:,[]\s{0,40})NaN(?=\s{0,40}[,\]}])/g, 'null'));
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = text.slice(0, position === undefined ? 0 : Number(position)).split('\n').length;
    throw new Fault(position && line, `this is not valid JSON: ${messageOf(error)}`);
  }
}

function readNode(item: unknown, at: number): DraftNode {
  const entries: [string, unknown][] = isMap(item) ? Object.entries(item) : [['id', item]];
  if (isMap(item) && Array.isArray(item.pos)) entries.unshift(['longitude', item.pos[0]], ['latitude', item.pos[1]]);
  const attributes = new Attributes(entries);
  return draftNode(`nodes[${at}]`, attributes.get('id', 'name', 'label'), attributes);
}

/** TopoHub's `graph.demands` maps source to target to volume. */
function readDemands(graph: unknown): DraftDemand[] {
  return entriesOf(isMap(graph) && graph.demands).flatMap(([from, row]) =>
    entriesOf(row).map(([to, value]) => {
      const where = `graph.demands.${from}.${to}`;
      return { where, from, to, mbps: amountAt(where, 'demand', typeof value === 'object' ? '' : String(value)) };
    }),
  );
}

export const nodeLink: TopologyFormat = {
  name: 'node-link JSON',
  recognizes: (text) => text.trimStart().startsWith('{'),
  read(text) {
    const file = parse(text);
    const key = 'edges' in file ? 'edges' : 'links';
    const items = file[key];
    if (!Array.isArray(file.nodes) || !Array.isArray(items)) {
      throw new Fault(undefined, 'it needs a list of "nodes", and one of "links" or "edges"');
    }
    const nodes = file.nodes.map(readNode);
    // In D3's older files nodes have no ids, and links count them.
    const counted = file.nodes.every((item) => isMap(item) && !('id' in item));
    const links = items.flatMap((item, at): DraftLink[] => {
      const entries = entriesOf(item).map(([name, value]): [string, unknown] => {
        const isIndex = counted && typeof value === 'number' && (name === 'source' || name === 'target');
        return [name, isIndex ? (nodes[value]?.id ?? value) : value];
      });
      return draftLinks(`${key}[${at}]`, entries, file.directed === true);
    });
    return { nodes, links, demands: readDemands(file.graph) };
  },
};
