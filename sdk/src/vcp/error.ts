// Why a profile or a token is refused.

/** Says where the input is wrong and what belongs there. It quotes no value and no private key. */
export class VCPError extends Error {
  override readonly name = "VCPError";
  /** As `mcp3 vcp` reports it. */
  readonly code: "invalid_vcp_profile" | "invalid_vcp_token";

  constructor(code: VCPError["code"], message: string) {
    super(message);
    this.code = code;
  }
}

/** `path` names a field, such as `constitution.id`. It is empty for the whole profile. */
export function profileError(path: string, problem: string): VCPError {
  return new VCPError("invalid_vcp_profile", `${path || "profile"}: ${problem}`);
}

/** `line` is a line's key, or its number where the key is at fault. */
export function tokenError(line: string | number, problem: string): VCPError {
  return new VCPError("invalid_vcp_token", `line ${line}: ${problem}`);
}
