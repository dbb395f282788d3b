export interface ClusterOptions {
  /** Each is a broker and a controller. The default is 1. */
  nodes?: number;
  /** Makes the nodes only brokers, beside one controller that they can be cut off from. */
  separateController?: boolean;
  /** The first node's port; its controller takes the next. The default is any free port. */
  port?: number;
  /** Listeners beside the plain one, by name. Each gets a free port. */
  listeners?: Record<string, 'PLAINTEXT' | 'SSL' | 'SASL_PLAINTEXT' | 'SASL_SSL'>;
  /** Broker settings, over the defaults. */
  config?: Record<string, string | number | boolean> | ((node: Node) => Record<string, string | number | boolean>);
  /** More arguments for `kafka-storage format`, such as `--add-scram`. */
  formatArgs?: string[];
  heap?: string;
  /** Gets the brokers' warnings. */
  log?: (text: string) => void;
}

export interface Node {
  readonly id: number;
  readonly address: string;
  readonly port: number;
  /** The ports of `listeners`. */
  readonly ports: Record<string, number>;
  readonly running: boolean;
  readonly exited: Promise<void>;
  start(): Promise<void>;
  stop(signal?: NodeJS.Signals): Promise<void>;
  /** With `separateController`: bars its way to the controller, until the function that it returns is called. */
  cutOff(): () => void;
  kill(signal: NodeJS.Signals): void;
  restart(signal?: NodeJS.Signals, pause?: number): Promise<void>;
}

export interface Cluster {
  /** The plain listeners, with commas. */
  readonly brokers: string;
  readonly nodes: Node[];
  /** Ends the nodes and deletes their data. */
  stop(): Promise<void>;
}

export function startCluster(options?: ClusterOptions): Promise<Cluster>;
export function freePort(): Promise<number>;
export function javaOptions(heap?: string): string[];
