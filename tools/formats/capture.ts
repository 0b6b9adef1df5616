/** From a capture's packets to the messages of its sessions. */
import { MessageType } from '../../protocol/bgp/message.js';
import { BgpError } from '../../protocol/bgp/notification.js';
import type { Expectation } from '../../protocol/bgp/observed-update.js';
import { decodeOpen, type Open } from '../../protocol/bgp/open.js';
import { beginsTwoStep, FrameFinder } from '../../protocol/pcap/frame-finder.js';
import { LINKS } from '../../protocol/pcap/links.js';
import { beginsMessage, MessageFinder } from '../../protocol/pcap/message-finder.js';
import type { PacketReader } from '../../protocol/pcap/packets.js';
import { Reassembly, type Run } from '../../protocol/pcap/reassembly.js';
import { type Port, type Segment, segmentOf, TcpFlag } from '../../protocol/pcap/segments.js';
import type { RecordSplitter } from '../../protocol/record-splitter.js';
import type { Frame } from '../../protocol/two-step/frames.js';
import type { Recorded, RecordingReader, Skip } from './recorded.js';

const BGP_PORT = 179;
/** Beyond this, the one that began first is ended, so that a port scan cannot fill the memory. */
const MOST_FLOWS = 100_000;

/** One direction of one connection. */
interface Flow {
  readonly from: Port;
  readonly to: Port;
  readonly first: number;
  readonly stream: Reassembly;
  /** Chosen by the first bytes. */
  finder?: MessageFinder | FrameFinder;
  open?: Open;
  locator?: string;
}

const keyOf = (from: Port, to: Port): string => `${from.address} ${from.port} ${to.address} ${to.port}`;

function openIn(body: Buffer): Open | undefined {
  try {
    return decodeOpen(body);
  } catch (error) {
    if (error instanceof BgpError) return undefined;
    throw error;
  }
}

/** One OPEN can rule a capability out, but it takes both to be sure of it. */
function expectation(sender: Open | undefined, receiver: Open | undefined): Expectation {
  const agreed = (...offers: (boolean | undefined)[]): boolean | undefined =>
    offers.includes(false) ? false : offers.includes(undefined) ? undefined : true;
  return {
    fourByteAs: agreed(sender?.fourByteAs, receiver?.fourByteAs),
    addPath: (family) =>
      agreed(
        sender?.addPathSend.some(({ name }) => name === family),
        receiver?.addPathReceive.some(({ name }) => name === family),
      ),
  };
}

export class CaptureReader implements RecordingReader {
  private readonly flows = new Map<string, Flow>();

  constructor(
    private readonly packets: PacketReader,
    private readonly skip: Skip,
  ) {}

  get records(): RecordSplitter {
    return this.packets.records;
  }

  *push(piece: Buffer): Generator<Recorded> {
    for (const { time, linkType, bytes } of this.packets.push(piece)) {
      const unwrap = LINKS[linkType];
      if (!unwrap) this.skip(`packets of link type ${linkType}`, 1);
      const packet = unwrap?.(bytes);
      const segment = packet && segmentOf(packet);
      if (segment) yield* this.take(segment, time);
    }
  }

  *end(): Generator<Recorded> {
    for (const key of this.flows.keys()) yield* this.close(key);
  }

  private *take({ from, to, sequence, acknowledged, flags, payload }: Segment, time: number): Generator<Recorded> {
    const key = keyOf(from, to);
    const syn = (flags & TcpFlag.syn) !== 0;
    const first = (sequence + (syn ? 1 : 0)) >>> 0;
    if (syn && this.flows.get(key)?.first !== first) yield* this.close(key);
    const opposite = this.flows.get(keyOf(to, from));
    if (opposite && flags & TcpFlag.ack) yield* this.read(opposite, opposite.stream.acknowledge(acknowledged));
    // What a reset carries is no part of the stream.
    if (flags & TcpFlag.reset) return;
    let flow = this.flows.get(key);
    const expected = (from.port === BGP_PORT || to.port === BGP_PORT || opposite) && (syn || payload.length > 0);
    // Labs use any port, and there the first bytes give a session away.
    if (!flow && (expected || beginsMessage(payload) || beginsTwoStep(payload))) {
      if (this.flows.size >= MOST_FLOWS) yield* this.close(this.flows.keys().next().value as string);
      flow = { from, to, first, stream: new Reassembly(first) };
      this.flows.set(key, flow);
    }
    if (flow) yield* this.read(flow, flow.stream.add(first, payload, time, syn));
  }

  private *read(flow: Flow, runs: readonly Run[]): Generator<Recorded> {
    for (const { missed, bytes, time } of runs) {
      flow.finder ??= beginsTwoStep(bytes) ? new FrameFinder() : new MessageFinder();
      const { finder } = flow;
      if (missed > 0) {
        this.skip('bytes that are missing from the capture', missed);
        finder.interrupt();
      }
      if (finder instanceof FrameFinder) for (const frame of finder.push(bytes)) yield this.frame(flow, time, frame);
      else for (const { type, body } of finder.push(bytes)) yield this.message(flow, time, type, body);
    }
  }

  private message(flow: Flow, time: number, type: number, body: Buffer): Recorded {
    if (type === MessageType.open) flow.open = openIn(body);
    const theirs = this.flows.get(keyOf(flow.to, flow.from))?.open;
    const from = { ...flow.from, as: flow.open?.as, routerId: flow.open?.routerId };
    const to = { ...flow.to, as: theirs?.as };
    return { kind: 'message', time, from, to, type, body, expected: expectation(flow.open, theirs) };
  }

  private frame(flow: Flow, time: number, frame: Frame | Error): Recorded {
    const common = { time, from: flow.from, to: flow.to };
    if (frame instanceof Error) return { ...common, kind: 'malformed', fault: frame.message };
    flow.locator = frame.hello?.locator ?? flow.locator;
    return { ...common, kind: 'frame', frame, locator: flow.locator };
  }

  private *close(key: string): Generator<Recorded> {
    const flow = this.flows.get(key);
    if (!flow) return;
    yield* this.read(flow, flow.stream.end());
    flow.finder?.interrupt();
    if (flow.finder?.skipped) this.skip('bytes that are part of no whole message', flow.finder.skipped);
    this.flows.delete(key);
  }
}
