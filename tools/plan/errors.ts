/** No plan meets the constraints, or none was found in time. */
export class NoPlanError extends Error {
  override name = 'NoPlanError';
}
