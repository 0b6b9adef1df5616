/** A network namespace for each node, with veth links, and the programs as children of this process. */

import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { hasSetting } from '../../../../daemon/dataplane/kernel/settings.js';
import { MPLS_REMEDY } from '../../../../daemon/dataplane/mpls/mpls.js';
import { writeWhole } from '../../../../daemon/document/text-file.js';
import { requirePrograms, run, searchPath, tethered } from '../../../../daemon/host/programs.js';
import { Child } from '../../../base/child.js';
import { LabError } from '../../../base/errors.js';
import { packageFile } from '../../../base/package.js';
import type { LabNode, Layout, Port } from '../../model/layout.js';
import type { RouterConfig } from '../../model/state/router.js';
import { RouterProcess } from '../local/router-process.js';
import {
  type Platform,
  PROBE_AGENT,
  type Running,
  type RunningProgram,
  type RunningRouter,
} from '../real-packets/platform.js';
import { clientScript, type Program } from '../real-packets/programs.js';
import { nodeScript, portScript, SHELL_FUNCTIONS } from '../real-packets/scripts.js';
import { Namespaces } from './namespaces.js';

/** Each runs a Node.js process, a site at least for a moment, which takes at least this. */
const BYTES_A_NODE = 40 * 2 ** 20;

export class NetnsPlatform implements Platform {
  readonly probeAgent = [process.execPath, packageFile(PROBE_AGENT)];
  readonly passesFiles = true;
  readonly grows = true;
  private made: { readonly namespaces: Namespaces; readonly folder: string } | undefined;
  private readonly started: Running[] = [];
  /** How many of each node's ports are there. */
  private readonly built = new Map<LabNode, number>();
  private cablesLaid = 0;
  private closed = false;

  async build(layout: Layout): Promise<void> {
    const { nodes, cables, mpls } = layout;
    const { built } = this;
    const changed = [...nodes.values()].filter((node) => built.get(node) !== node.ports.length);
    if (changed.length === 0) return;
    if (nodes.size * BYTES_A_NODE > totalmem()) {
      const needed = Math.ceil((nodes.size * BYTES_A_NODE) / 2 ** 30);
      throw new LabError(
        `${nodes.size} routers and sites need about ${needed} GiB, more than this machine has: use sim`,
      );
    }
    if (!this.made && !this.closed) {
      requirePrograms('the netns runtime', mpls ? [] : ['nft']);
      if (mpls && !hasSetting('mpls/platform_labels')) throw new LabError(`this lab forwards MPLS: ${MPLS_REMEDY}`);
      this.made = { namespaces: new Namespaces(), folder: mkdtempSync(join(tmpdir(), 'bonsai-')) };
      await this.made.namespaces.ready();
    }
    const end = ({ device, node }: Port): string => `name ${device} netns n${node.index}`;
    await this.open.namespaces.ip([
      ...changed.filter((node) => !built.has(node)).map(({ index }) => `netns add n${index}`),
      ...cables.slice(this.cablesLaid).map((port) => `link add ${end(port)} type veth peer ${end(port.far)}`),
    ]);
    this.cablesLaid = cables.length;
    await Promise.all(
      changed.map(async (node) => {
        const script =
          (built.has(node) ? '' : nodeScript(node, layout)) + portScript(node.ports.slice(built.get(node)), layout);
        built.set(node, node.ports.length);
        await run(this.command(node, ['sh', '-e']), SHELL_FUNCTIONS + script);
      }),
    );
  }

  command(node: LabNode, command: readonly string[]): string[] {
    const api = node.software === 'bonsai' ? [`BONSAI_API=unix:${this.folderOf(node)}/bonsai.sock`] : [];
    const inside = this.open.namespaces.inside(`n${node.index}`);
    const folder = this.folderOf(node);
    return [...inside, 'env', ...api, `BONSAI_NODE_DIR=${folder}`, `PATH=${folder}/bin:${searchPath()}`, ...command];
  }

  async startRouter(node: LabNode, config: RouterConfig): Promise<RunningRouter> {
    const base = join(this.makeFolder(node), 'bonsai');
    const router = new RouterProcess(node.name, base, config, this.command(node, tethered([])));
    this.started.push(router);
    await router.ready;
    return router;
  }

  async startProgram(node: LabNode, program: Program): Promise<RunningProgram> {
    const folder = this.makeFolder(node);
    const file = join(folder, `${program.name}.conf`);
    const command = program.command(file, folder);
    requirePrograms(node.name, [program.program]);
    writeWhole(file, program.config);
    await run(['sh', '-e'], clientScript(program, file, folder, join(folder, 'bin'), searchPath()));
    const child = new Child(`${program.program} on ${node.name}`, this.command(node, tethered(command)));
    this.started.push(child);
    const reload = async ({ config }: Program): Promise<void> => {
      writeWhole(file, config);
      child.process.kill('SIGHUP');
    };
    return { reload, checkAlive: () => child.checkAlive(), kill: () => child.kill() };
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.started.map((running) => running.kill()));
    await this.made?.namespaces.close();
    if (this.made) rmSync(this.made.folder, { recursive: true, force: true });
  }

  private get open(): NonNullable<typeof this.made> {
    if (!this.made || this.closed) throw new LabError('the lab is not running');
    return this.made;
  }

  /** By number, since a socket's path must be short. */
  private folderOf({ index }: LabNode): string {
    return join(this.open.folder, String(index));
  }

  private makeFolder(node: LabNode): string {
    mkdirSync(this.folderOf(node), { recursive: true });
    return this.folderOf(node);
  }
}
