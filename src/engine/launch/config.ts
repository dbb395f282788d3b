import type { Settings } from './settings.ts';

/** The default export of `thalweg.config.ts`. Variables of the environment go before it, and flags before both. */
export interface Config extends Settings {
  /** As `--set`, `--in` and `--out`. A name that the pipeline does not have gets a warning. */
  params?: Record<string, unknown>;
  inputs?: Record<string, string>;
  outputs?: Record<string, string>;
  /** Serves the dashboard, the metrics and queries: on this port, or with `true` on 4040. */
  ui?: boolean | number;
  /** The address that it listens on. Any but loopback needs THALWEG_UI_TOKEN. */
  uiHost?: string;
  logFormat?: 'text' | 'json';
}
