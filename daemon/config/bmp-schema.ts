/** The stations that the router reports to by BMP. */
import * as z from 'zod';
import { BMP_PORT, type View } from '../../protocol/bmp/message.js';
import { formatEndpoint } from '../../protocol/endpoint.js';
import { addressText, list, name, oneOrMore, section, wholeNumber } from '../document/values.js';

/** A router keeps routes only as its import policy left them, and its Adj-RIB-Out only as one bit a prefix. */
const SENT_VIEWS = ['post-policy', 'loc-rib'] as const satisfies readonly View[];

const stationSchema = section({
  address: addressText,
  port: wholeNumber(1, 65_535).default(BMP_PORT),
  localAddress: addressText.optional(),
  views: oneOrMore(z.enum(SENT_VIEWS))
    .refine((views) => views.length > 0, `name ${SENT_VIEWS.join(', ')} or both`)
    .transform((views) => SENT_VIEWS.filter((view) => views.includes(view)))
    .default([...SENT_VIEWS]),
  statisticsInterval: wholeNumber(0, 86_400).default(60),
  connectRetry: z.number().min(0.1).max(3600).default(30),
}).refine(({ address, localAddress = address }) => address.includes(':') === localAddress.includes(':'), {
  path: ['local-address'],
  message: "it must have the IP version of the station's address",
});

export const bmpSchema = section({
  name: name.refine((text) => /^[ -~]{1,255}$/.test(text), 'write at most 255 characters of ASCII').optional(),
  stations: list(stationSchema).superRefine((stations, context) => {
    const endpoints = stations.map(formatEndpoint);
    const again = endpoints.findIndex((endpoint, at) => endpoints.indexOf(endpoint) < at);
    if (again >= 0) context.addIssue({ code: 'custom', path: [again], message: `${endpoints[again]} is listed twice` });
  }),
}).prefault({});

export type BmpConfig = z.output<typeof bmpSchema>;
export type StationConfig = BmpConfig['stations'][number];
