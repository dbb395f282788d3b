import type { Source } from '../../dsl/connectors.ts';
import type { Settings } from './settings.ts';

/** The default export of `thalweg.config.ts`. Variables of the environment go before it, and flags before both. */
export interface Config extends Settings {
  /**
   * As `--set`, `--in` and `--out`. A name that the pipeline does not have gets a warning.
   * @example { params: { size: '5m' }, inputs: { orders: 'kafka:orders' }, outputs: { totals: 'totals.csv' } }
   */
  params?: Record<string, unknown>;
  inputs?: Record<string, string | Source>;
  outputs?: Record<string, string>;
  /** Serves the dashboard, the metrics and queries: on this port, or with `true` on 4040. @example { ui: 8080 } */
  ui?: boolean | number;
  /** The address that it listens on. Any but loopback needs THALWEG_UI_TOKEN. @example { uiHost: '0.0.0.0' } */
  uiHost?: string;
  /** How the log is written. @example { logFormat: 'json' } */
  logFormat?: 'text' | 'json';
}
