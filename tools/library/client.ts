/** `bonsai-bgp/client`: the API of a running router. */
export { ApiClient, ApiError, listAll } from '../../daemon/api/client.js';
export type {
  Api,
  CallName,
  CallReply,
  CallRequest,
  ListItem,
  ListName,
  ListRequest,
} from '../../daemon/api/service.js';
export { InputError } from '../../protocol/errors.js';
