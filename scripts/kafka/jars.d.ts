export function missingTool(): string | undefined;
export function kafkaClassPath(): string;
