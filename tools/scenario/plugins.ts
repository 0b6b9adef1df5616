/** The files behind `tables: custom` and `distribution: custom`, and the BGP plugin that every router but a CE runs. */
import * as z from 'zod';
import { pluginOptions } from '../../daemon/config/plugins-schema.js';
import { name, section } from '../../daemon/document/values.js';

const plugin = z.union([
  name.transform((file) => ({ file, options: {} })),
  section({ file: name, options: pluginOptions }),
]);

export const scenarioPluginsSchema = section({
  tables: plugin.optional(),
  distribution: plugin.optional(),
  bgp: plugin.optional(),
}).prefault({});

export type ScenarioPlugins = z.output<typeof scenarioPluginsSchema>;
