/** GraphML, as the Internet Topology Zoo, NetworkX and yEd write it. */
import { Attributes, draftLink, draftNode } from '../attributes.js';
import { type DraftLink, type DraftNode, Fault, type TopologyFormat } from '../draft.js';
import { below, type Element, hasRoot, parseXml } from './xml.js';

export const graphml: TopologyFormat = {
  name: 'GraphML',
  recognizes: (text) => hasRoot(text, 'graphml'),
  read(text) {
    const root = parseXml(text);
    const keys = below(root, 'key');
    const nameOf = ({ attributes }: Element): string => attributes.get('attr.name') ?? attributes.get('id') ?? '';
    const names = new Map(keys.map((key) => [key.attributes.get('id'), nameOf(key)]));
    const defaultsFor = (kind: string): [string, string][] =>
      keys
        .filter((key) => [kind, 'all', undefined].includes(key.attributes.get('for')))
        .flatMap((key) => below(key, 'default').map((value): [string, string] => [nameOf(key), value.text]));
    const defaults = { node: defaultsFor('node'), edge: defaultsFor('edge') };
    const dataOf = (element: Element): [string, string | undefined][] =>
      below(element, 'data').map(({ attributes, text, children }) => {
        const drawnLabel = children.flatMap((shape) => below(shape, 'NodeLabel'))[0];
        const key = attributes.get('key') ?? '';
        return drawnLabel ? ['name', drawnLabel.text] : [names.get(key) ?? key, text];
      });

    const graphs = below(root, 'graph');
    if (graphs.length !== 1) throw new Fault(graphs[1]?.line, `it must hold one graph, not ${graphs.length}`);
    const nodes: DraftNode[] = [];
    const links: DraftLink[] = [];
    // A node may hold a graph of its own, which joins the list.
    for (const graph of graphs) {
      const [hyperedge] = below(graph, 'hyperedge');
      if (hyperedge) throw new Fault(hyperedge.line, 'a hyperedge cannot be a link: put a node in its place');
      for (const node of below(graph, 'node')) {
        nodes.push(
          draftNode(node.line, node.attributes.get('id'), new Attributes([...defaults.node, ...dataOf(node)])),
        );
        for (const inner of below(node, 'graph')) graphs.push(inner);
      }
      const byDefault = String(graph.attributes.get('edgedefault') === 'directed');
      for (const edge of below(graph, 'edge')) {
        const attributes = new Attributes([...defaults.edge, ...dataOf(edge), ...edge.attributes]);
        links.push(draftLink(edge.line, attributes, (edge.attributes.get('directed') ?? byDefault) === 'true'));
      }
    }
    return { nodes, links };
  },
};
