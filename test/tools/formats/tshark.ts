/** What tshark makes of a capture's BGP messages. */
import { expect, type TestContext } from 'vitest';
import { needProgram } from '../../support/needs.js';
import { run } from '../../support/processes.js';

interface Field {
  name: string;
  show: string;
  showname: string;
  hex: string;
  depth: number;
}

function fieldsOf(pdml: string): Field[] {
  const fields = [...pdml.matchAll(/^( *)<field name="([^"]*)"(.*)$/gm)].map(([, indent, name, rest]) => {
    const property = (pattern: RegExp) => pattern.exec(rest)?.[1] ?? '';
    return {
      name: name.replace('bgp.update.path_attribute.', ''),
      show: property(/ show="([^"]*)"/),
      showname: property(/ showname="([^"]*)"/),
      hex: property(/ value="([^"]*)"/),
      depth: indent.length,
    };
  });
  // The attributes inside an ATTR_SET are the customer's, not the route's.
  let inside = Number.POSITIVE_INFINITY;
  return fields.filter(({ name, depth }) => {
    if (depth < inside) inside = name === 'attr_set.origin_as' ? depth : Number.POSITIVE_INFINITY;
    return depth < inside;
  });
}

/** Of a VPNv6 route under a 4-byte AS's RD, tshark 4.0 prints only the label, but it does mark the route's bytes. */
function fromBytes({ showname, hex }: Field): string {
  const bytes = Buffer.from(hex.padEnd(56, '0'), 'hex');
  const address = new URL(`http://[${bytes.toString('hex', 12).match(/.{4}/g)?.join(':')}]`).hostname.slice(1, -1);
  return `Label Stack=${showname} RD=${bytes.readUInt32BE(6)}:${bytes.readUInt16BE(10)}, IPv6=${address}/${bytes[0] - 88}`;
}

/** Each as `RD PREFIX LABELS`, for the kind of route that `list` names. */
function routesIn(fields: Field[], list: RegExp): string[] {
  const routes: string[] = [];
  for (const [at, head] of fields.entries()) {
    if (!list.test(head.name)) continue;
    const end = fields.findIndex(({ depth }, other) => other > at && depth <= head.depth);
    const inner = fields.slice(at + 1, end < 0 ? undefined : end);
    for (const [place, route] of inner.entries()) {
      if (route.depth !== head.depth + 2) continue;
      const part = (name: RegExp) => inner.slice(place).find((field) => name.test(field.name))?.show ?? '';
      let text = route.showname || route.show;
      if (route.show.includes('%u')) text = fromBytes(route);
      if (text === 'BGP Prefix') {
        const labels = part(/label_stack/);
        const length = Number(part(/prefix_length/)) - 64 - 24 * labels.split(',').length;
        text = `Label Stack=${labels} RD=${part(/bgp.rd/)}, IP=${part(/nlri_ipv._prefix/)}/${length}`;
      }
      const labels = text.includes('withdrawn') ? '' : /Label Stack[=:] ?([\d,]+)/.exec(text)?.[1];
      routes.push([/RD=([^\s,]+)/.exec(text)?.[1], /[\w.:]+\/\d+/.exec(text)?.[0], labels].filter(Boolean).join(' '));
    }
  }
  return routes.sort();
}

export async function tsharkMessages(context: TestContext, file: string) {
  const { status, stdout } = await run(needProgram(context, 'tshark'), ['-n', '-r', file, '-Y', 'bgp', '-T', 'pdml']);
  expect(status).toBe(0);
  return stdout.split('<packet>').flatMap((packet) => {
    const [head, ...messages] = packet.split('<proto name="bgp"');
    const headFields = fieldsOf(head);
    const shown = (name: RegExp) => headFields.find((field) => name.test(field.name))?.show;
    return messages.map((pdml) => {
      const fields = fieldsOf(pdml);
      const named = (name: RegExp) => fields.filter((field) => name.test(field.name));
      return {
        time: Number(shown(/^frame.time_epoch$/)),
        from: { address: shown(/^ip(v6)?.src$/), port: Number(shown(/^tcp.srcport$/)) },
        to: { address: shown(/^ip(v6)?.dst$/), port: Number(shown(/^tcp.dstport$/)) },
        malformed: pdml.includes('_ws.malformed'),
        values: (name: RegExp) => named(name).map(({ show }) => show),
        labels: (name: RegExp) => named(name).map(({ showname }) => showname),
        announced: routesIn(fields, /^(bgp.update.nlri|mp_reach_nlri)$/),
        withdrawn: routesIn(fields, /^(bgp.update.withdrawn_routes|mp_unreach_nlri)$/),
      };
    });
  });
}

export type TsharkMessage = Awaited<ReturnType<typeof tsharkMessages>>[number];
