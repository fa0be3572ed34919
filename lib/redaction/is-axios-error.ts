import type { AxiosError } from 'axios';

/** By shape, because an app may have both of axios's builds loaded. It never throws. */
export function isAxiosError(value: unknown): value is AxiosError {
  try {
    return (value as AxiosError | null | undefined)?.isAxiosError === true;
  } catch {
    return false;
  }
}
