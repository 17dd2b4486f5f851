# Usage: awk -v bytes=N -f qemu/inputs/model.awk
# Prints an MSE model of an invented Java program, of about N bytes and always the same. docs/experiments.md gives its
# shape, which is that of real exports.

# A fraction from 0 to 1. Every product stays below 2^53, so each awk draws the same.
function draw() { return (seed = seed * 48271 % 2147483647) / 2147483647 }
function below(bound) { return int(draw() * bound) }

function word(    text) {
  text = WORDS[1 + below(WORD_COUNT)]
  return toupper(substr(text, 1, 1)) substr(text, 2)
}
function identifier(    text) {
  for (text = WORDS[1 + below(WORD_COUNT)]; draw() < 0.55;) text = text word()
  return text
}

# The elements are numbered in blocks, each with the kinds of MIX.
function member(block, kind) { return block * BLOCK + place[kind, below(share[kind])] }

# An owner lies in this block or a near one, so some own many elements and some none.
function near(kind) { return member(int(id / BLOCK + 4 * draw() * draw()) % blocks, kind) }

# A few types and methods are used from everywhere, as String is.
function popular(kind,    u) {
  u = draw()
  return member(int(blocks * u * u * u * u), kind)
}

function put(name, value) { printf "\n\t\t(%s %s)", name, value }
function string(name, text) { put(name, "'" text "'") }
function ref(target) { return "(ref: " target ")" }
function refs(kind, count,    text) {
  for (text = ref(popular(kind)); --count > 0;) text = text " " ref(popular(kind))
  return text
}

function variable(owner, kind) {
  string("name", identifier())
  put("declaredType", ref(popular("Class")))
  put(owner, ref(near(kind)))
}

function element(kind,    line) {
  printf "\n\t(FAMIX.%s (id: %d)", kind, id
  if (kind == "FileAnchor") {
    put("element", ref(near(draw() < 0.7 ? "Method" : "Attribute")))
    string("fileName", "workspace/product/src/main/java/org/example/" identifier() "/" identifier() "/" word() word() ".java")
    put("startLine", line = 1 + below(600))
    put("endLine", line + below(40))
  } else if (kind == "Method") {
    variable("parentType", "Class")
    string("signature", identifier() "(" word() ")")
    string("modifiers", draw() < 0.7 ? "public" : "private")
    put("numberOfStatements", 1 + int(60 * draw() * draw()))
    put("sourceAnchor", ref(near("FileAnchor")))
  } else if (kind == "Parameter") {
    variable("parentBehaviouralEntity", "Method")
  } else if (kind == "Attribute") {
    variable("parentType", "Class")
    put("sourceAnchor", ref(near("FileAnchor")))
  } else if (kind == "Access") {
    put("accessor", ref(near("Method")))
    put("variable", ref(near(draw() < 0.5 ? "Attribute" : "Parameter")))
    if (draw() < 0.4) put("isWrite", "true")
    if (draw() < 0.4) put("previous", ref(near("Access")))
  } else if (kind == "Invocation") {
    put("sender", ref(near("Method")))
    put("candidates", refs("Method", draw() < 0.9 ? 1 : 2 + below(6)))
    string("signature", identifier() "()")
    if (draw() < 0.5) put("previous", ref(near("Invocation")))
  } else if (kind == "Inheritance") {
    put("subclass", ref(near("Class")))
    put("superclass", ref(popular("Class")))
  } else if (kind == "Class") {
    string("name", word() word())
    put("container", ref(popular("Namespace")))
    put("modifiers", draw() < 0.8 ? "'public'" : "'abstract' 'public'")
    if (draw() < 0.3) put("isStub", "true")
  } else {
    string("name", identifier())
    put("parentScope", ref(popular("Namespace")))
  }
  printf ")"
}

function common_divisor(a, b) { return b ? common_divisor(b, a % b) : a }

BEGIN {
  ELEMENT_BYTES = 150
  MIX = "FileAnchor 10 Method 6 Parameter 6 Access 5 Invocation 5 Attribute 3 Class 2 Inheritance 2 Namespace 1"
  WORD_COUNT = split("get set add find make read write check order item price stock user account line event " \
                     "handler value index cache request buffer context listener manager session", WORDS, " ")
  BLOCK = 0
  for (i = split(MIX, mix, " ") - 1; i > 0; i -= 2)
    for (j = 0; j < mix[i + 1] + 0; j++) kinds[place[mix[i], share[mix[i]]++] = BLOCK++] = mix[i]
  seed = 1
  blocks = 1 + int(bytes / (ELEMENT_BYTES * BLOCK))
  count = blocks * BLOCK

  # Exporters write in the order of a hash table, so an element lies far from those that it refers to.
  for (stride = int(count * 0.382); common_divisor(count, stride) != 1;) stride++
  printf "("
  for (id = 0; count > written++; id = (id + stride) % count) element(kinds[id % BLOCK])
  print ")"
}
