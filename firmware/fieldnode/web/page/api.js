// Requests to the node, and the password that changes need.

let password = "";
let node = {}; // its last status
let queue = Promise.resolve();

// One request at a time: a Pico W has a single connection to spare.
function call(method, path, body, key = password) {
  const run = async () => {
    const headers = method == "GET" ? {} : { Authorization: "Bearer " + key };
    const response = await fetch(path, {
      method,
      headers,
      body: body && toJson(body),
      signal: AbortSignal.timeout(method == "GET" ? 60000 : 300000),
    });
    const answer = parseJson(await response.text());
    if (!response.ok)
      throw Object.assign(Error(answer.error), { faults: answer.faults, status: response.status });
    return answer;
  };
  return (queue = queue.then(run, run));
}

const api = (method, path, body, key) => call(method, "/api/" + path, body, key);

function setPassword(text) {
  password = text;
  $("lock").textContent = text ? "Lock" : "Unlock";
}
function unlock() {
  $("login-error").textContent = $("password").value = "";
  $("login").showModal();
  return new Promise((resolve) => ($("login").onclose = resolve));
}

async function change(method, path, body) {
  if (!password && !node.read_only) await unlock();
  if (!password && !node.read_only) throw Error("This needs the password.");
  try {
    return await api(method, path, body);
  } catch (error) {
    if (error.status == 401) setPassword("");
    throw error;
  }
}

$("login").onsubmit = action($("login-error"), async () => {
  await api("POST", "login", {}, $("password").value);
  setPassword($("password").value);
  $("login").close();
});

$("lock").onclick = () => (password ? setPassword("") : unlock());
