/** Step 1: the record of every PE, each held until it expires. */
import { formatAddress, parseAddress } from '../../protocol/address.js';
import { type Endpoint, parseEndpoint } from '../../protocol/endpoint.js';
import { InputError } from '../../protocol/errors.js';
import { decodeProfile, type PeRecord, type Profile, TwoStepError } from '../../protocol/two-step/frames.js';
import type { Host } from '../host.js';
import { Timer } from '../timer.js';

export interface Pe {
  readonly locator: string;
  readonly epoch: number;
  readonly endpoint: Endpoint;
  readonly profile: Profile;
}

interface Entry {
  pe: Pe;
  record: PeRecord;
  expiresMs: number;
  readonly expiry: Timer;
}

type Stamp = Pick<PeRecord, 'epoch' | 'sequence'>;

export function isNewer(a: Stamp, b: Stamp | undefined): boolean {
  return !b || (a.epoch - b.epoch || a.sequence - b.sequence) > 0;
}

function describe({ locator, epoch, profile: bytes }: PeRecord): Pe {
  const profile = decodeProfile(bytes);
  try {
    if (formatAddress(parseAddress(locator)) !== locator) throw new InputError(`${locator} is not in canonical form`);
    return { locator, epoch, profile, endpoint: parseEndpoint(profile.endpoint) };
  } catch (error) {
    throw error instanceof InputError ? new TwoStepError(`a malformed record: ${error.message}`) : error;
  }
}

export class Topology {
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly host: Host,
    private readonly onChanged: (locator: string) => void,
  ) {}

  get locators(): string[] {
    return [...this.entries.keys()];
  }

  get(locator: string): Pe | undefined {
    return this.entries.get(locator)?.pe;
  }

  /** The record as it is to be passed on now. */
  record(locator: string): PeRecord {
    const { record, expiresMs } = this.entries.get(locator) as Entry;
    return { ...record, remainingMs: Math.max(Math.floor(expiresMs - this.host.now()), 0) };
  }

  /** Returns false if it is no newer than the one held. Throws TwoStepError if it is malformed. */
  accept(received: PeRecord): boolean {
    const { locator } = received;
    const old = this.entries.get(locator);
    if (!isNewer(received, old?.record) || received.remainingMs === 0) return false;
    const same = old?.record.epoch === received.epoch && old.record.profile.equals(received.profile);
    // A copy, or the record would keep the whole chunk that it came in alive.
    const record = { ...received, profile: same ? old.record.profile : Buffer.from(received.profile) };
    const pe = same ? old.pe : describe(record);
    const expiry = old?.expiry ?? new Timer(this.host, () => this.expire(locator));
    expiry.start(record.remainingMs);
    this.entries.set(locator, { pe, record, expiry, expiresMs: this.host.now() + record.remainingMs });
    if (!same) this.onChanged(locator);
    return true;
  }

  /** Keeps a record past its lifetime: our own, which must outlast a pause of the process. */
  hold(locator: string): void {
    this.entries.get(locator)?.expiry.stop();
  }

  stop(): void {
    for (const { expiry } of this.entries.values()) expiry.stop();
    this.entries.clear();
  }

  private expire(locator: string): void {
    this.entries.delete(locator);
    this.onChanged(locator);
  }
}
