// Runs whole sessions against a bridge, as charge points built on ocpp-rpc. In strict
// mode that checks every message, in both directions, against the official schemas.
// It prints the Wh that it drew and the actions that it saw, as JSON.
//
//   node chargepoint.js ws://HOST:PORT
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import ocpp from "ocpp-rpc";

const endpoint = process.argv[2];
const seen = new Set();
const accepted = { status: "Accepted" };
const now = () => new Date().toISOString();

async function until(what, holds) {
  for (const deadline = Date.now() + 60_000; !holds(); await sleep(20)) {
    assert(Date.now() < deadline, `gave up waiting for ${what}`);
  }
}

async function connect(identity, password, unit) {
  const client = new ocpp.RPCClient({ endpoint, identity, password, protocols: ["ocpp1.6"], strictMode: true, reconnect: false });
  const point = { client, profiles: new Map(), stopped: new Set(), cleared: 0 };
  for (const event of ["strictValidationFailure", "badMessage"]) {
    client.on(event, ({ error }) => {
      console.error(event, error);
      process.exit(1);
    });
  }
  const handlers = {
    GetConfiguration: () => ({
      configurationKey: [
        { key: "ChargingScheduleAllowedChargingRateUnit", readonly: true, value: unit },
        { key: "ChargingScheduleMaxPeriods", readonly: true, value: "5" },
      ],
    }),
    ChangeConfiguration: () => accepted,
    SetChargingProfile({ connectorId, csChargingProfiles: { chargingSchedule: schedule } }) {
      assert.equal(schedule.chargingRateUnit, unit === "Power" ? "W" : "A");
      assert(schedule.duration > 0 && schedule.chargingSchedulePeriod.length <= 5);
      point.profiles.set(connectorId, schedule);
      return accepted;
    },
    ClearChargingProfile: () => (point.cleared++, accepted),
    RemoteStopTransaction: ({ transactionId }) => (point.stopped.add(transactionId), accepted),
  };
  client.handle(({ method, params }) => {
    seen.add(method);
    try {
      return handlers[method](params);
    } catch (error) {
      console.error(method, JSON.stringify(params), error);
      process.exit(1);
    }
  });
  point.call = (action, payload) => (seen.add(action), client.call(action, payload));
  await client.connect();
  assert.equal((await point.call("BootNotification", { chargePointVendor: "ocpp-rpc", chargePointModel: "script" })).status, "Accepted");
  await until("the default profile", () => point.profiles.has(0));
  return point;
}

function watts(point, connectorId) {
  const schedule = point.profiles.get(connectorId) ?? point.profiles.get(0);
  const since = (Date.now() - Date.parse(schedule.startSchedule)) / 1000;
  const { limit } = schedule.chargingSchedulePeriod.findLast((period) => period.startPeriod <= since);
  return schedule.chargingRateUnit === "W" ? limit : limit * 3 * 230;
}

// session charges until the bridge stops it or the van has leaveAt Wh, and returns its Wh.
async function session(point, connectorId, idTag, leaveAt) {
  const status = (status) => point.call("StatusNotification", { connectorId, status, errorCode: "NoError", timestamp: now() });
  await status("Preparing");
  assert.deepEqual(await point.call("Authorize", { idTag }), { idTagInfo: accepted });
  const meterStart = 70_000 * connectorId;
  const { transactionId, idTagInfo } = await point.call("StartTransaction", { connectorId, idTag, meterStart, timestamp: now() });
  assert.deepEqual(idTagInfo, accepted);
  await status("Charging");
  let wh = 0;
  for (let step = 1; !point.stopped.has(transactionId) && wh < leaveAt; step++) {
    assert(step < 600, `${idTag} has only ${wh} Wh`);
    wh += watts(point, connectorId) / 36_000;
    await sleep(100);
    if (step % 5 === 0) {
      const sampledValue = [{ value: String((meterStart + Math.floor(wh)) / 1000), unit: "kWh" }];
      await point.call("MeterValues", { connectorId, transactionId, meterValue: [{ timestamp: now(), sampledValue }] });
    }
  }
  await point.call("StopTransaction", { transactionId, idTag, meterStop: meterStart + Math.floor(wh), timestamp: now() });
  await status("Available");
  return Math.floor(wh);
}

await assert.rejects(connect("bay-0", "wrong", "Current"), { code: 401 });
const amps = await connect("bay-0", "secret-0", "Current");
const power = await connect("bay-1", "secret-1", "Power");
assert.equal((await amps.call("Authorize", { idTag: "STRANGER" })).idTagInfo.status, "Invalid");
await amps.call("Heartbeat", {});
await amps.call("DataTransfer", { vendorId: "example" });
await amps.call("FirmwareStatusNotification", { status: "Idle" });
await amps.call("DiagnosticsStatusNotification", { status: "Idle" });
const drawn = await Promise.all([session(amps, 1, "T0", Infinity), session(amps, 2, "T1", Infinity), session(power, 1, "T2", 10)]);
await until("the profiles to be cleared", () => amps.cleared === 2 && power.cleared === 1);
await Promise.all([amps.client.close(), power.client.close()]);
console.log(JSON.stringify({ drawn, actions: [...seen].sort() }));
