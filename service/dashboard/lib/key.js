// The API key: where it is kept, and asking for it. It travels in a header only.

const ITEM = `dikin key ${location.pathname}`;
const [page, gate, input, remember, forget] = ["page", "gate", "key", "remember", "forget-key"].map(
  (id) => document.getElementById(id),
);

/** A browser may refuse storage. The key then lasts as long as the page. */
function withStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

let key = withStorage(() => sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM));
let asking = null;

function keep(value) {
  key = value;
  forget.hidden = !key;
  withStorage(() => {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(ITEM);
    if (key) (remember.checked ? localStorage : sessionStorage).setItem(ITEM, key);
  });
}

/** A header holds bytes, and the service compares them with the key's UTF-8. */
const bearer = (value) => ({
  Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(value))}`,
});

export const credentials = () => (key ? bearer(key) : {});

async function faultOf(candidate) {
  try {
    const response = await fetch("v1/jobs?limit=1", { headers: bearer(candidate) });
    return response.status === 401 ? "The service does not accept this key." : "";
  } catch {
    return "The service does not answer.";
  }
}

async function ask() {
  const complaint = gate.querySelector(".notice");
  complaint.textContent = key ? "The service no longer accepts the saved key." : "";
  keep(null);
  [page.hidden, gate.hidden] = [true, false];
  input.focus();
  await new Promise((resolve) => {
    gate.onsubmit = async (event) => {
      event.preventDefault();
      const candidate = input.value.trim();
      complaint.textContent = await faultOf(candidate);
      if (complaint.textContent) input.select();
      else resolve(keep(candidate));
    };
  });
  input.value = "";
  [page.hidden, gate.hidden] = [false, true];
  asking = null;
}

/** Resolves once there are other credentials than the refused ones. */
export async function replaceKey(refused) {
  if (asking || refused.Authorization === credentials().Authorization) await (asking ??= ask());
}

forget.hidden = !key;
forget.addEventListener("click", () => {
  keep(null);
  location.replace(location.pathname);
});
