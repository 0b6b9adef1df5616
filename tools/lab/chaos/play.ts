/** Plays a scenario's schedule of faults on the simulator, and checks the invariants after each round. */
import { InputError } from '../../../protocol/errors.js';
import { Random } from '../../random.js';
import type { Blow, ChaosSchedule } from '../../scenario/chaos-schema.js';
import { checkerOf, type Scenario } from '../../scenario/scenario.js';
import { routerConfigs } from '../configs.js';
import { Lab } from '../lab.js';
import { Network } from '../network.js';
import { LabError, type RouterConfig } from '../runtime.js';
import type { SimHost } from '../sim/host.js';
import { SimRuntime } from '../sim/runtime.js';
import type { LabState } from '../state.js';
import { checkCalm, checkEmpty, type Invariant, IsolationWatch, Violation } from './invariants.js';

export interface ChaosFailure {
  readonly invariant: Invariant;
  /** 0 is the start; one past the last is the withdrawal of every route. */
  readonly round: number;
  readonly message: string;
}

class WatchedRuntime extends SimRuntime {
  readonly isolation = new IsolationWatch();

  override async boot(configs: ReadonlyMap<string, RouterConfig>): Promise<void> {
    await super.boot(configs);
    for (const [name, router] of this.routers) this.isolation.watch(name, (router.host as SimHost).address, router);
  }
}

class Game {
  round = 0;
  private readonly runtime: WatchedRuntime;
  private readonly lab: Lab;
  /** Until when each address is cut off. */
  private readonly stalls = new Map<string, number>();

  constructor(
    scenario: Scenario,
    private readonly schedule: ChaosSchedule,
  ) {
    const network = new Network(scenario);
    this.runtime = new WatchedRuntime(network, schedule.seed);
    this.lab = new Lab(network, this.runtime);
    const { net } = this.runtime;
    const { delayMs } = net;
    const random = new Random(schedule.seed);
    const stalled = (address: string): boolean => (this.stalls.get(address) ?? 0) > net.clock.nowMs;
    net.delayMs = (from, to) => (stalled(from) || stalled(to) ? Number.POSITIVE_INFINITY : delayMs(from, to));
    net.windowBytes = schedule.windowBytes ?? net.windowBytes;
    if (!schedule.splitBytes) return;
    net.split = (bytes) => {
      const cuts = [0, random.below(bytes.length), random.below(bytes.length)].sort((a, b) => a - b);
      return cuts.map((cut, at) => bytes.subarray(cut, cuts[at + 1])).filter((piece) => piece.length > 0);
    };
  }

  async play(): Promise<void> {
    const { lab, runtime } = this;
    runtime.isolation.allow(lab.state);
    await lab.start();
    let whole = await checkCalm(lab);
    for (const blows of this.schedule.rounds) {
      this.round++;
      const event = blows.length === 1 && blows[0].waitMs === 0 ? blows[0].event : undefined;
      const planned =
        event && (event.tables || event.distribution || event.plan || event.migrate) ? await lab.statesFor(event) : [];
      if (planned.length > 0 && whole && this.allUp && !this.renegotiates(planned))
        await this.changeWithoutLoss(planned);
      else for (const blow of blows) await this.strike(blow);
      await this.calm();
      whole = await checkCalm(lab);
    }
    this.round++;
    await this.moveTo({ ...lab.state, scenario: { ...lab.state.scenario, vpns: [] } });
    await this.calm();
    await this.moveTo({ ...lab.state, distributions: ['mesh-rtc'] });
    await this.calm();
    for (const [name, router] of runtime.routers) checkEmpty(name, router);
  }

  private get allUp(): boolean {
    return this.lab.state.failedRouters.size + this.lab.state.failedLinks.size === 0;
  }

  /** BGP settles a session's families when it opens, so turning RT constraint on or off must reset it. */
  private renegotiates(states: readonly LabState[]): boolean {
    const { network, state: now } = this.lab;
    const families = new Map<string, string>();
    for (const state of [now, ...states]) {
      for (const [name, config] of routerConfigs(network, state, network.underlay(state), (one) =>
        this.runtime.place(one),
      )) {
        for (const neighbor of config.neighbors as { address: string; families: string[] }[]) {
          const session = `${name} ${neighbor.address}`;
          if ((families.get(session) ?? neighbor.families.join()) !== neighbor.families.join()) return true;
          families.set(session, neighbor.families.join());
        }
      }
    }
    return false;
  }

  private async moveTo(state: LabState): Promise<void> {
    this.runtime.isolation.allow(state);
    await this.lab.moveTo(state);
  }

  private async calm(): Promise<void> {
    await this.runtime.runUntil(Math.max(...this.stalls.values(), this.runtime.now()));
    await this.lab.untilQuiet();
  }

  private async changeWithoutLoss(states: readonly LabState[]): Promise<void> {
    const { lab, runtime } = this;
    for (const state of states) {
      await this.moveTo(state);
      runtime.afterFibChange = async () => {
        const { failures } = await lab.verify();
        if (failures.length > 0) throw new Violation('no loss', failures[0].text);
      };
      await this.calm();
      runtime.afterFibChange = undefined;
    }
  }

  private async strike({ event, stall, reset, waitMs }: Blow): Promise<void> {
    const { lab, runtime } = this;
    const { net } = runtime;
    const hostOf = (name: string): SimHost | undefined => {
      checkerOf(lab.network.scenario)
        .at('chaos')
        .oneOf('router', name, [...lab.network.routers.keys()]);
      return runtime.routers.get(name)?.host as SimHost | undefined;
    };
    for (const state of event ? await lab.statesFor(event) : []) await this.moveTo(state);
    for (const connection of [...((reset && hostOf(reset)?.connections) || [])]) connection.reset(true);
    const address = stall && hostOf(stall.router)?.address;
    if (address) {
      this.stalls.set(address, runtime.now() + stall.ms);
      net.clock.after(stall.ms, () => net.unblock());
    }
    if (waitMs > 0) await runtime.runUntil(runtime.now() + waitMs);
  }
}

/** Throws InputError if the schedule names something that is not there. */
export async function playChaos(scenario: Scenario): Promise<ChaosFailure | undefined> {
  if (!scenario.chaos) throw checkerOf(scenario).error('it has no `chaos` section to replay');
  const game = new Game(scenario, scenario.chaos);
  try {
    await game.play();
    return undefined;
  } catch (error) {
    if (error instanceof InputError || !(error instanceof Error)) throw error;
    const { round } = game;
    if (error instanceof Violation) return { invariant: error.invariant, round, message: error.message };
    if (error instanceof LabError) return { invariant: 'convergence', round, message: error.message };
    return { invariant: 'no crash', round, message: error.stack ?? error.message };
  }
}
