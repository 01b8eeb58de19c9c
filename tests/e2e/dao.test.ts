// Governors on chain, and Snapshot through a mock of its hub.

import assert from "node:assert/strict";
import { test } from "node:test";
import { parseEther } from "viem";
import { never } from "../harness/blocks.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployGovernor } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { snapshotHub } from "../harness/hosted.ts";
import { following, serve } from "../harness/mcp3.ts";
import { eventually } from "../harness/process.ts";

const START = Date.parse("2026-03-01T12:00:00Z") / 1000;
const [, alice, bob, carol, stranger] = accounts;
const pick = (entries, ...names) => entries.map((entry) => names.map((name) => entry[name]));

for (const [clock, token] of [
  ["block", artifact("SampleToken")],
  ["timestamp", artifact("TimestampToken", "Governors")],
]) {
  test(`an OpenZeppelin Governor on the ${clock} clock gives power, roles, a date and both kinds of vote`, async () => {
    const chain = await anvil(["--timestamp", START]);
    const governor = await deployGovernor(chain, alice, token);
    await chain.rpc("evm_increaseTime", 10 * 86_400);
    await chain.write(
      governor.token,
      "transfer(address, uint256)",
      [bob.address, parseEther("0.5")],
      alice,
    );
    await chain.write(governor.token, "delegate(address)", [carol.address], bob);
    const [first, second] = [await governor.propose("First"), await governor.propose("Second")];
    await chain.write(governor.address, "castVote(uint256, uint8)", [first, 0], alice);
    const receipt = await chain.write(
      governor.address,
      "castVoteWithReasonAndParams(uint256, uint8, string, bytes)",
      [second, 2, "Why", "0x01"],
      alice,
    );

    // An older node sends no time with a log.
    const older = await faultyNode(chain.url, {
      call: async ({ method, params }) =>
        method === "eth_getLogs" && {
          result: (await chain.rpc(method, ...params)).map(({ blockTimestamp, ...log }) => log),
        },
    });
    const server = await serve(
      following(clock === "block" ? older.url : chain.url, `governors = "${governor.address}"`),
    );
    const standing = async (account) =>
      pick(
        (await server.section(account.address, "read.dao")).memberships,
        "roles",
        "voting_power",
        "member_since",
      );
    assert.deepEqual(await standing(alice), [[["holder", "voter"], 999.5, "2026-03-01"]]);
    assert.deepEqual(await standing(bob), [[["holder", "delegator"], 0, undefined]]);
    assert.deepEqual(await standing(carol), [[["delegate"], 0.5, "2026-03-11"]]);
    await chain.write(governor.address, "castVote(uint256, uint8)", [first, 1], stranger);
    const weightless = await server.section(stranger.address, "read.dao");
    assert.deepEqual(
      [weightless.memberships, pick(weightless.recent_votes, "voting_power")],
      [[], [[0]]],
    );

    const { recent_votes } = await server.section(alice.address, "read.dao");
    assert.deepEqual(pick(recent_votes, "proposal_id", "vote"), [
      [`${second}`, "abstain"],
      [`${first}`, "no"],
    ]);
    const { timestamp } = await chain.client.getBlock({ blockHash: receipt.blockHash });
    assert.deepEqual(pick(recent_votes, "timestamp", "voting_power_raw")[0], [
      Number(timestamp),
      `${parseEther("999.5")}`,
    ]);
  });
}

test("a holder who overrides its delegate has a vote, and the delegate has that much less", async () => {
  const chain = await anvil();
  const votes = await chain.deploy(artifact("ExtendedVotes", "Overrides"));
  const governor = await chain.deploy(artifact("OverridableGovernor", "Overrides"), [votes]);
  for (const [account, amount] of [
    [alice, 40n],
    [bob, 60n],
  ]) {
    await chain.write(votes, "mint(address, uint256)", [account.address, amount]);
    await chain.write(votes, "delegate(address)", [alice.address], account);
  }
  const proposal = [[governor], [0n], ["0x"], "First"];
  const { logs } = await chain.write(
    governor,
    "propose(address[], uint256[], bytes[], string)",
    proposal,
  );
  const id = BigInt(logs[0].data.slice(0, 66));
  await chain.write(governor, "castVote(uint256, uint8)", [id, 1], alice);
  await chain.write(governor, "castOverrideVote(uint256, uint8, string)", [id, 0, "No"], bob);

  const server = await serve(following(chain.url, `governors = "${governor}"`));
  const cast = async (account) =>
    pick(
      (await server.section(account.address, "read.dao")).recent_votes,
      "vote",
      "voting_power_raw",
    );
  assert.deepEqual([await cast(alice), await cast(bob)], [[["yes", "40"]], [["no", "60"]]]);
});

async function bravo(chain) {
  const token = await chain.deploy(artifact("CompLikeToken", "Governors"));
  const governor = await chain.deploy(artifact("BravoLikeGovernor", "Governors"), [token]);
  await chain.write(token, "grant(address, uint96)", [bob.address, parseEther("342")], alice);
  return {
    governor,
    vote: (id) => chain.write(governor, "castVote(uint256, uint8)", [id, 1], bob),
  };
}

test("a Governor Bravo is read, and a long history is cut to its newest votes", async () => {
  const chain = await anvil(["--timestamp", START]);
  const { governor, vote } = await bravo(chain);
  for (let id = 1n; id <= 23n; id++) await vote(id);
  const dao = await (await serve(following(chain.url, `governors = "${governor}"`))).section(
    bob.address,
    "read.dao",
  );
  assert.deepEqual(pick(dao.memberships, "dao_name", "roles", "voting_power", "member_since"), [
    ["Bravo DAO", ["delegate", "voter"], 342, "2026-03-01"],
  ]);
  assert.deepEqual(
    [dao.recent_votes.length, dao.recent_votes[0].proposal_id, dao.truncated],
    [20, "23", ["recent_votes"]],
  );
});

test("votes from the index never run ahead of the block, nor come from another fork", async () => {
  const chain = await anvil();
  const { governor, vote } = await bravo(chain);
  await vote(1n);
  const fork = await chain.client.snapshot();
  const { blockNumber } = await vote(2n);
  const node = await faultyNode(chain.url);
  const server = await serve(following(node.url, `governors = "${governor}"`));
  await eventually(async () => (await server.metric("indexed_block")) === Number(blockNumber));

  node.faults.lag = () => 1;
  const earlier = await server.section(bob.address, "read.dao");
  assert.deepEqual(
    [earlier.block.number, pick(earlier.recent_votes, "proposal_id")],
    [Number(blockNumber) - 1, [["1"]]],
  );

  node.faults.lag = undefined;
  await node.stallIndexer();
  await chain.client.revert({ id: fork });
  await vote(3n);
  const { dao } = (await server.context(bob.address, "read.dao")).context;
  assert.deepEqual(pick(dao.recent_votes, "proposal_id"), [["3"], ["1"]]);
});

const spaces = [
  {
    id: "big.eth",
    name: "Big\u202e DAO",
    verified: true,
    roles: { [alice.address]: ["moderator", "author"] },
  },
  { id: "old.eth", name: "Old DAO", verified: false },
  { id: "mine.eth", name: "Mine", verified: false, roles: { [alice.address]: ["admin"] } },
];
const ballots = [
  ["single-choice", 2, "Green"],
  ["basic", 1, "Red"],
  ["approval", [3, 1], "Blue, Red"],
  ["approval", [], ""],
  ["ranked-choice", [2, 3, 1], "Green > Blue > Red"],
  ["copeland", [1, 3, 2], "Red > Blue > Green"],
  ["weighted", { 1: 1, 2: 0, 3: 3 }, "Blue (75%), Red (25%)"],
  ["quadratic", { 2: 5 }, "Green (100%)"],
  ["single-choice", "0xencrypted", null],
  ["single-choice", 4, null],
];
const vote = (voter, index, created, space, [type, choice] = ballots[0]) => ({
  id: `${voter.address}${index}`,
  voter: voter.address,
  created,
  choice,
  vp: index ? 1.5 : null,
  space,
  proposal: {
    id: `0xp${index}`,
    title: `Proposal ${index}`,
    type,
    choices: ["Red", "Green", "Blue"],
  },
});
const hub = await snapshotHub({
  spaces,
  follows: [{ id: "f", follower: alice.address, created: START - 86_400, space: spaces[0] }],
  votes: [
    ...ballots.map((ballot, index) => vote(alice, index, START - index, spaces[0], ballot)),
    { ...vote(alice, 99, START - 99, spaces[0]), proposal: null },
    // Seven to a second, so that pages end in the middle of one.
    ...Array.from({ length: 2300 }, (_, index) =>
      vote(bob, index, START - Math.floor(index / 7), spaces[0]),
    ),
    vote(bob, 9999, START - 365 * 86_400, spaces[1]),
    ...Array.from({ length: 5200 }, (_, index) => vote(carol, index, START - index, spaces[0])),
  ],
});
const chain = await anvil();
const withHub = (more = "", top = "") =>
  serve(following(chain.url, more, `snapshot_hub = "${hub.url}"\nservice_cache = 0\n${top}`), {
    env: { MCP3_SNAPSHOT_KEY: "hub-key" },
  });

test("Snapshot gives spaces, roles, and every type of vote in its proposal's words", async () => {
  const server = await withHub();
  const dao = await server.section(alice.address, "read.dao");
  assert.deepEqual(pick(dao.memberships, "dao_name", "roles", "member_since", "verified"), [
    ["Big DAO", ["voter", "follower", "moderator", "author"], "2026-02-28", true],
    ["Mine", ["admin"], undefined, false],
  ]);
  assert.deepEqual(
    dao.recent_votes.map((entry) => entry.vote),
    ballots.map((ballot) => ballot[2]),
  );
  assert.deepEqual(dao.recent_votes[6].choices, [
    { label: "Blue", share: 0.75 },
    { label: "Red", share: 0.25 },
  ]);
  assert.deepEqual(pick(dao.recent_votes, "voting_power").slice(0, 2), [[undefined], [1.5]]);
  assert.equal(hub.requests.at(-1).headers["x-api-key"], "hub-key");
  assert.deepEqual(
    pick([await server.section(stranger.address, "read.dao")], "memberships", "recent_votes"),
    [[[], []]],
  );
});

test("Snapshot's history is paged to its start, or gives no date", async () => {
  const server = await withHub();
  const paged = await server.section(bob.address, "read.dao");
  assert.deepEqual(pick(paged.memberships, "space", "member_since"), [
    ["big.eth", "2026-03-01"],
    ["old.eth", "2025-03-01"],
  ]);
  assert.deepEqual([paged.recent_votes.length, paged.truncated], [20, ["recent_votes"]]);
  const endless = await server.section(carol.address, "read.dao");
  assert.deepEqual(
    [endless.memberships[0].member_since, endless.truncated],
    [undefined, ["memberships", "recent_votes"]],
  );
});

test("when Snapshot fails, the governor's entries stay and nothing is signed as none", async () => {
  const { governor } = await bravo(chain);
  const server = await withHub(`governors = "${governor}"`, "source_timeout_ms = 1500");
  await server.section(stranger.address, "read.dao");
  const limited = {
    status: 429,
    headers: { "retry-after": "60" },
    body: { error: "unauthorized" },
  };
  for (const fault of [
    never,
    () => ({ body: { data: { votes: [] }, errors: [{ message: "partial" }] } }),
    () => ({ body: "<html>" }),
    () => limited,
  ]) {
    hub.fault = fault;
    const dao = await server.section(bob.address, "read.dao");
    assert.deepEqual(
      [pick(dao.memberships, "dao_name"), dao.recent_votes, dao.unavailable],
      [[["Bravo DAO"]], undefined, ["snapshot"]],
    );
  }
  const asked = hub.requests.length;
  assert.equal((await server.section(stranger.address, "read.dao")).memberships, undefined);
  assert.equal(hub.requests.length, asked);
  hub.fault = undefined;
});
