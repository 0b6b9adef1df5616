/** GML, as the Internet Topology Zoo, NetworkX and yEd write it: keys and values, where a value may be a list in brackets. */
import { Attributes, draftLink, draftNode } from '../attributes.js';
import { Fault, LIMITS, quoted, type TopologyFormat } from '../draft.js';
import { decodeEntities } from './xml.js';

interface List {
  readonly key: string;
  readonly line: number;
  readonly values: [string, string][];
  readonly lists: List[];
}

function parse(text: string): List {
  const open: List[] = [{ key: '', line: 1, values: [], lists: [] }];
  let line = 1;
  let key: string | undefined;
  for (const [token] of text.matchAll(/\n|#.*|"[^"]*"?|[[\]]|[^\s[\]"]+/g)) {
    const list = open[open.length - 1];
    if (token === '\n') line++;
    else if (token[0] === '#') continue;
    else if (key === undefined) {
      if (token === ']' && open.length > 1) open.pop();
      else if (/^[\p{L}_]/u.test(token)) key = token;
      else throw new Fault(line, `expected a key, not ${quoted(token)}`);
    } else {
      if (token === ']') throw new Fault(line, `${quoted(key)} has no value`);
      if (token === '[') {
        if (open.length > LIMITS.nesting) throw new Fault(line, `it is nested more than ${LIMITS.nesting} deep`);
        const inner = { key: key.toLowerCase(), line, values: [], lists: [] };
        list.lists.push(inner);
        open.push(inner);
      } else if (token[0] === '"') {
        if (token.length < 2 || !token.endsWith('"')) throw new Fault(line, 'a quotation mark is never closed');
        list.values.push([key, decodeEntities(token.slice(1, -1))]);
        line += token.split('\n').length - 1;
      } else list.values.push([key, token]);
      key = undefined;
    }
  }
  if (open.length > 1) throw new Fault(open[open.length - 1].line, 'this [ is never closed: is the file cut short?');
  return open[0];
}

export const gml: TopologyFormat = {
  name: 'GML',
  recognizes: (text) => /(^|[\s"])graph\s*\[/i.test(text),
  read(text) {
    const graphs = parse(text).lists.filter(({ key }) => key === 'graph');
    if (graphs.length !== 1) throw new Fault(graphs[1]?.line, `it must hold one graph, not ${graphs.length}`);
    const directed = new Attributes(graphs[0].values).get('directed') === '1';
    const all = (key: string) =>
      graphs[0].lists
        .filter((list) => list.key === key)
        .map(({ line, values }) => [line, new Attributes(values)] as const);
    return {
      nodes: all('node').map(([line, attributes]) => draftNode(line, attributes.get('id'), attributes)),
      links: all('edge').map(([line, attributes]) => draftLink(line, attributes, directed)),
    };
  },
};
