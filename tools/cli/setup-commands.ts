/** Starter files, schemas for editors, and completion for shells. */

import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Argument, type Command } from 'commander';
import { makeFolder, writeWhole } from '../../daemon/document/text-file.js';
import { InputError } from '../../protocol/errors.js';
import { print, write } from '../base/output.js';
import type { Cli } from './options.js';

const KINDS = ['config', 'scenario'] as const;
type Kind = (typeof KINDS)[number];

async function initNetlab(file: string | undefined): Promise<void> {
  if (file !== undefined) throw new InputError('init netlab takes no file: it writes into your home folder');
  const { installDevice } = await import('../netlab/install.js');
  const { settings, templates, saved } = installDevice(homedir());
  for (const copy of saved) await print(`Kept your earlier template as ${copy}`);
  await print(`Added the device to ${settings} and ${templates}. Try: netlab up -p clab -d bonsai`);
}

async function initStarter(kind: Kind, file = kind === 'config' ? 'router.yaml' : 'lab.yaml'): Promise<void> {
  const text = readFileSync(new URL(`starters/${kind}.yaml`, import.meta.url), 'utf8');
  if (file === '-') return write(text);
  if (existsSync(file)) throw new InputError(`${file} exists already, and was left as it is`);
  writeWhole(file, text);
  await print(`Wrote ${file}. Try: bonsai ${kind === 'config' ? 'run' : 'lab run'} ${file}`);
}

/** The starters, by the names that they are written under. */
const PLUGIN_FILES = { 'plugin.js': 'code', 'lab.yaml': 'lab', 'plugin.test.mjs': 'test' };

async function initPlugin(folder = 'my-plugin'): Promise<void> {
  if (folder === '-') throw new InputError('init plugin writes several files: give it a folder');
  const taken = Object.keys(PLUGIN_FILES).find((name) => existsSync(join(folder, name)));
  if (taken) throw new InputError(`${join(folder, taken)} exists already, so nothing was written`);
  makeFolder(folder);
  for (const [name, starter] of Object.entries(PLUGIN_FILES))
    writeWhole(join(folder, name), readFileSync(new URL(`starters/plugin-${starter}.txt`, import.meta.url), 'utf8'));
  await print(`Wrote ${Object.keys(PLUGIN_FILES).join(', ')} in ${folder}. Try: cd ${folder} && node --test`);
}

async function schema(kind: Kind): Promise<void> {
  const source =
    kind === 'config'
      ? (await import('../../daemon/config/config.js')).configSchema
      : (await import('../scenario/scenario.js')).scenarioSchema;
  const described = source.toJSONSchema({ io: 'input', target: 'draft-7', unrepresentable: 'any' });
  await print(JSON.stringify({ title: `Bonsai ${kind}`, ...described }, undefined, 2));
}

/** The last word is the one being typed. Nothing means that the shell should offer files. */
export function completions(program: Command, words: readonly string[]): string[] {
  const typed = words.at(-1) ?? '';
  const command = words
    .slice(0, -1)
    .reduce((at, word) => at.commands.find((sub) => sub.name() === word) ?? at, program);
  const help = command.createHelp();
  const option = command.options.find(({ long, required }) => required && long === words.at(-2));
  let choices = [
    ...help.visibleCommands(command).map((sub) => sub.name()),
    ...(command.registeredArguments[0]?.argChoices ?? []),
  ];
  if (option) choices = option.argChoices ?? [];
  else if (typed.startsWith('-')) choices = help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  return choices.filter((choice) => choice.startsWith(typed));
}

const BASH = `_bonsai() { COMPREPLY=($(bonsai complete -- "\${COMP_WORDS[@]:1:$COMP_CWORD}")); }
complete -o default -F _bonsai bonsai`;

// bashcompinit needs compinit, which a bare zsh has not run.
const ZSH = `(( $+functions[compdef] )) || { autoload -U compinit && compinit; }
autoload -U +X bashcompinit && bashcompinit
${BASH}`;

// Fish would mix file names into every list, so they are offered only where Bonsai has no words.
const FISH = `function __bonsai_words
    set -l typed (commandline -ct)
    set -l words (bonsai complete -- (commandline -opc)[2..] "$typed")
    set -q words[1]; and printf '%s\\n' $words
end
complete -c bonsai -n '__bonsai_words >/dev/null' -f -a '(__bonsai_words)'`;

const SCRIPTS: Readonly<Record<string, string>> = { bash: BASH, zsh: ZSH, fish: FISH };

export function addSetupCommands(program: Cli): void {
  program
    .subcommand('init', 'write a commented starter file, or add Bonsai to netlab as a device')
    .addArgument(new Argument('[kind]').choices([...KINDS, 'plugin', 'netlab']).default('config'))
    .argument('[file]', 'router.yaml or lab.yaml if left out, or - for standard output; for a plugin, a folder')
    .examples(
      'bonsai init',
      'bonsai init config pe2.yaml',
      'bonsai init scenario mine.yaml',
      'bonsai init plugin',
      'bonsai init netlab',
    )
    .action((kind: Kind | 'plugin' | 'netlab', file?: string) => {
      if (kind === 'plugin') return initPlugin(file);
      return kind === 'netlab' ? initNetlab(file) : initStarter(kind, file);
    });
  program
    .subcommand('schema', 'print a JSON Schema, for editors')
    .addArgument(new Argument('<kind>').choices(KINDS))
    .examples('bonsai schema scenario > scenario.schema.json')
    .action(schema);
  program
    .subcommand('completion', 'print a script that completes commands in a shell')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .examples('source <(bonsai completion bash)', 'bonsai completion fish | source')
    .action((shell: string) => print(SCRIPTS[shell]));
  program
    .command('complete', { hidden: true })
    .argument('[words...]')
    .action((words: string[]) => write([...completions(program, words), ''].join('\n')));
}
