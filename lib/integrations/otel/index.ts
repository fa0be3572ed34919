export { OpenTelemetryInterceptor } from './open-telemetry.interceptor.js';
