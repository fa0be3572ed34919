import { AxiosError } from 'axios';

/** The bytes that `maxBodyLength` or `maxContentLength` allows. */
export function limitOf(option = -1): number {
  return option > -1 ? option : Infinity;
}

export function requestTooLarge(): Error {
  return new AxiosError('Request body larger than maxBodyLength limit', AxiosError.ERR_BAD_REQUEST);
}

export function responseTooLarge(limit: number): Error {
  return new AxiosError(`maxContentLength size of ${limit} exceeded`, AxiosError.ERR_BAD_RESPONSE);
}
