/** Probe agents for some nodes, and the numbered probes between them. */
import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { groupBy } from '../../../../protocol/groups.js';
import { Child } from '../../../base/child.js';
import { LabError } from '../../../base/errors.js';
import type { Loss } from '../../engine/runtime.js';
import type { AgentReply, AgentRequest } from './probe-agent.js';

/**
 * A burst can overflow a socket or wait for ARP, so probes that are missing are sent again. Each round in which none of
 * them arrives uses up one of these waits.
 */
const WAITS_MS = [20, 100, 400, 1000];
const LAST_ARRIVALS_MS = 50;
const CONVERSING = { converses: true };
/** Single probes have ids below it, so that they can go while a stream does. */
const FIRST_STREAM_ID = 2 ** 31;

export interface Flow<Node> {
  readonly sender: Node;
  readonly address: string;
}

export type Sent<Node, F> = F & { readonly arrivals: Node[] };

/** One node's probes, in the order in which they left. */
export interface Stream<Probe> {
  readonly probes: readonly Probe[];
  readonly sentMs: readonly number[];
}

/** An outage lasts from the first probe of a run that was lost to the next in its flow that arrived. */
export function lossOf<Probe extends Flow<unknown>>(
  streams: readonly Stream<Probe>[],
  arrived: (probe: Probe) => boolean,
): Omit<Loss, 'otherVpn'> {
  let longestOutageMs = 0;
  for (const { probes, sentMs } of streams) {
    const lostSinceMs = new Map<string, number>();
    for (const [at, probe] of probes.entries()) {
      const sinceMs = lostSinceMs.get(probe.address) ?? sentMs[at];
      longestOutageMs = Math.max(longestOutageMs, sentMs[at] - sinceMs);
      if (arrived(probe)) lostSinceMs.delete(probe.address);
      else lostSinceMs.set(probe.address, sinceMs);
    }
  }
  const all = streams.flatMap(({ probes }) => probes);
  return { sent: all.length, lost: all.filter((probe) => !arrived(probe)).length, longestOutageMs };
}

export class ProbeAgents<Node extends { readonly name: string; readonly index: number }> {
  /** Drawn at random, so that two can look at one lab. */
  readonly port = randomInt(20_000, 30_000);
  private readonly agents = new Map<Node, Child>();
  /** The nodes that each probe under way has arrived at, by its sender and id. */
  private readonly singles = new Map<string, Node[]>();
  private readonly streamed = new Map<string, Node[]>();
  /** They never start again, so that a late probe is not taken for a new one. */
  private nextId = 0;
  private nextStreamId = FIRST_STREAM_ID;
  private streaming = false;
  private shared: Child | undefined;

  /**
   * `command` runs the agent on a node. `flightMs` is how long the links may hold a probe up. `outside` runs it on this
   * host, and is given where that one agent can serve all the nodes: `command` must then pass open files on.
   */
  constructor(
    private readonly command: (node: Node) => readonly string[],
    private readonly flightMs = 0,
    private readonly outside?: readonly string[],
  ) {}

  /** Resolves when all these nodes listen. */
  async listen(nodes: readonly Node[]): Promise<void> {
    const deaf = nodes.filter((node) => !this.agents.has(node));
    const start = (node: Node): Promise<AgentReply> => {
      const command = [...this.command(node), String(this.port), String(node.index)];
      if (this.outside) this.shared ??= new Child('the prober', [...this.outside, String(this.port)], CONVERSING);
      this.agents.set(node, this.shared ?? new Child(`the prober in ${node.name}`, command, CONVERSING));
      return this.ask(node, { enter: this.shared && command });
    };
    await Promise.all(deaf.map(start));
  }

  /** One probe in each flow, and more while it `isMissing`. */
  async probe<F extends Flow<Node>>(
    flows: readonly F[],
    isMissing: (probe: Sent<Node, F>) => boolean,
  ): Promise<Sent<Node, F>[]> {
    const probes = flows.map((flow): Sent<Node, F> => ({ ...flow, arrivals: [] }));
    let due = probes;
    for (let inVain = 0; due.length > 0 && inVain < WAITS_MS.length; ) {
      await Promise.all([...groupBy(due, ({ sender }) => sender)].map(([node, own]) => this.send(node, own)));
      await this.collect(WAITS_MS[inVain]);
      const missing = due.filter(isMissing);
      if (missing.length === due.length) inVain++;
      due = missing;
    }
    this.singles.clear();
    return probes;
  }

  /** Keeps probes going in each flow. What it returns ends that. */
  async stream<F extends Flow<Node>>(flows: readonly F[]): Promise<() => Promise<Stream<Sent<Node, F>>[]>> {
    const bySender = [...groupBy(flows, ({ sender }) => sender)];
    const firstId = this.nextStreamId;
    await Promise.all(
      bySender.map(([node, own]) => this.ask(node, { stream: own.map(({ address }) => address), firstId })),
    );
    this.streaming = true;
    return async () => {
      this.streaming = false;
      const replies = await Promise.all(bySender.map(([node]) => this.ask(node, {})));
      await this.collect(LAST_ARRIVALS_MS);
      const streams = bySender.map(([{ index }, own], place) => {
        const { sentMs } = replies[place];
        const arrivalsOf = (at: number): Node[] => this.streamed.get(`${index} ${firstId + at}`) ?? [];
        return { sentMs, probes: sentMs.map((_, at) => ({ ...own[at % own.length], arrivals: arrivalsOf(at) })) };
      });
      this.nextStreamId += Math.max(0, ...replies.map(({ sentMs }) => sentMs.length));
      this.streamed.clear();
      return streams;
    };
  }

  /** An agent that serves all the nodes ends for all. */
  async close(nodes: readonly Node[] = [...this.agents.keys()]): Promise<void> {
    await Promise.all(nodes.map((node) => this.agents.get(node)?.kill()));
    for (const node of this.shared ? this.agents.keys() : nodes) this.agents.delete(node);
    this.shared = undefined;
  }

  private async ask(node: Node, request: Omit<AgentRequest, 'site'>): Promise<AgentReply> {
    const agent = this.agents.get(node);
    if (!agent) throw new LabError(`the prober in ${node.name} has been ended`);
    return JSON.parse(await agent.ask(JSON.stringify({ ...request, site: node.index, goOn: this.streaming })));
  }

  private async send(node: Node, probes: readonly Sent<Node, Flow<Node>>[]): Promise<void> {
    const firstId = this.nextId;
    for (const { arrivals } of probes) this.singles.set(`${node.index} ${this.nextId++}`, arrivals);
    await this.ask(node, { send: probes.map(({ address }) => address), firstId });
  }

  private async collect(afterMs: number): Promise<void> {
    await setTimeout(afterMs + this.flightMs);
    const hear = async (node: Node): Promise<void> => {
      for (const [sender, id] of (await this.ask(node, { collect: true })).arrived) {
        const key = `${sender} ${id}`;
        if (id < FIRST_STREAM_ID) this.singles.get(key)?.push(node);
        else this.streamed.set(key, [...(this.streamed.get(key) ?? []), node]);
      }
    };
    await Promise.all([...this.agents.keys()].map(hear));
  }
}
