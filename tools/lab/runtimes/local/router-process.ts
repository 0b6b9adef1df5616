import { setTimeout } from 'node:timers/promises';
import { ApiClient } from '../../../../daemon/api/client.js';
import type { Api } from '../../../../daemon/api/service.js';
import { writeWhole } from '../../../../daemon/document/text-file.js';
import { Child } from '../../../base/child.js';
import { BONSAI_COMMAND } from '../../../base/package.js';
import { explainingErrors } from '../../engine/explaining-api.js';
import type { RouterConfig } from '../../model/state/router.js';

/** Hundreds of routers may be starting at once. */
const START_MS = 180_000;
/** A router's socket closes a moment before its end is known. */
const LAST_WORDS_MS = 1000;

function writeConfig(base: string, config: RouterConfig): string {
  writeWhole(`${base}.json`, JSON.stringify({ ...config, api: { listen: `unix:${base}.sock` } }));
  return `${base}.json`;
}

/** One `bonsai run`, as a child of this process. It ends by itself if this process dies. */
export class RouterProcess extends Child {
  readonly api: Api;
  readonly apiAddress: string;
  /** Rejects with LabError if the router ends first. */
  readonly ready: Promise<void>;
  private readonly client: ApiClient;

  /** `base` is the path of its files, without their endings. `wrapper` is a command to run it under. */
  constructor(
    name: string,
    private readonly base: string,
    config: RouterConfig,
    wrapper: readonly string[] = [],
  ) {
    const command = [...wrapper, process.execPath, BONSAI_COMMAND, 'run', writeConfig(base, config), '--in-lab'];
    super(name, command, { ipc: true, logFile: `${base}.log` });
    this.apiAddress = `unix:${base}.sock`;
    this.client = new ApiClient(this.apiAddress);
    this.api = explainingErrors(this.client, () =>
      this.whileAlive(setTimeout(LAST_WORDS_MS, undefined, { ref: false })),
    );
    this.ready = Promise.race([this.nextMessage(), setTimeout(START_MS, 'late', { ref: false })]).then((outcome) => {
      if (outcome === 'late') throw this.failure(`has not started in ${START_MS / 1000} s`);
    });
  }

  async apply(config: RouterConfig): Promise<void> {
    writeConfig(this.base, config);
    await this.api.call('apply', {});
  }

  override kill(): Promise<void> {
    this.client.close();
    return super.kill();
  }
}
