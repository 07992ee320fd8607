-- A Wireshark dissector for BSE's order-by-order market data (EOBI). `boltline dissector` writes it, with its tables.
-- Filters use the exchange's names, as in `bse_eobi.SecurityID == 500112` or `bse_eobi.Price > 1066.05`.

-- luacheck: read globals expert DissectorTable Proto ProtoExpert

local shared = require("fields")

local FIELDS, CODES, LAYOUTS = {}, {}, {}

local HEADER_BYTES, LEAST_BYTES, MAX_DATAGRAM_BYTES = 4, 8, 1372
local PACKET_HEADER = 13002

local proto = Proto("bse_eobi", "BSE Enhanced Order Book Interface")

local function problem(name, text, group, severity)
    return ProtoExpert.new("bse_eobi." .. name, text, group, severity)
end

local problems = {
    snapped = problem("snapped", "Cut short by the capture's snap length",
        expert.group.SEQUENCE, expert.severity.WARN),
    unknown = problem("unknown", "Unknown template", expert.group.UNDECODED, expert.severity.NOTE),
    short = problem("short", "Shorter than its template and its counter need",
        expert.group.MALFORMED, expert.severity.ERROR),
    broken = problem("broken", "No whole message: its BodyLen does not fit the datagram",
        expert.group.MALFORMED, expert.severity.ERROR),
}
proto.experts = problems

local declared = shared.declare("bse_eobi", FIELDS, CODES)
proto.fields = declared

-- Messages

local HEADER = { { name = "BodyLen", at = 0 }, { name = "TemplateID", at = 2 } }

local function add_fields(tree, places, range)
    for _, place in ipairs(places) do
        local field = FIELDS[place.name]
        shared.add[field.kind](tree, field, range(place.at, field.len))
    end
end

-- How many entries the message has, or nil if it is too short for its layout or for them.
local function count_entries(layout, message)
    if message:len() < layout.size then return nil end
    if not layout.group then return 0 end
    local count = message(layout.group.counter, 1):uint()
    if message:len() >= layout.size + count * layout.group.size then return count end
end

-- Returns its name for the Info column. A short message has another layout than ours, so its fields are not shown.
local function add_message(root, message)
    local layout = LAYOUTS[message(2, 2):le_uint()]
    local name, count = layout and layout.name or "Unknown", layout and count_entries(layout, message)
    local tree = root:add(proto, message):append_text(", " .. name)
    tree:add(declared.template, message(2, 2), name):set_generated()
    if not count then
        add_fields(tree, HEADER, message)
        tree:add_proto_expert_info(layout and problems.short or problems.unknown)
        return layout and name .. " (short)" or name
    end
    add_fields(tree, layout.fields, message)
    for index = 1, count do
        local group = layout.group
        local entry = message(layout.size + (index - 1) * group.size, group.size)
        add_fields(tree:add(entry, group.name .. " " .. index), group.fields, entry)
    end
    return name
end

-- Datagrams

local function dissect(tvb, pinfo, root)
    local names, at = {}, 0
    while at < tvb:reported_len() do
        local left = tvb:len() - at
        local len = left >= 2 and tvb(at, 2):le_uint() or LEAST_BYTES
        if len < LEAST_BYTES or len > left then
            local is_snapped = len >= LEAST_BYTES and at + len <= tvb:reported_len()
            local rest = left > 0 and tvb(at, left) or tvb()
            root:add(proto, rest):add_proto_expert_info(is_snapped and problems.snapped or problems.broken)
            names[#names + 1] = "[" .. tvb:reported_len() - at .. " bytes unread]"
            break
        end
        local name = add_message(root, tvb(at, len))
        -- Every datagram starts with a packet header, so the Info column leaves it out.
        if at > 0 or name ~= LAYOUTS[PACKET_HEADER].name then names[#names + 1] = name end
        at = at + len
    end
    pinfo.cols.protocol = "BSE EOBI"
    pinfo.cols.info = table.concat(names, ", ")
    return tvb:len()
end

proto.dissector = dissect

-- The groups' ports change with the partitions, so EOBI is recognised on any. `boltline decode` goes by the same sign.
proto:register_heuristic("udp", function(tvb, pinfo, root)
    if tvb:len() < HEADER_BYTES or tvb(2, 2):le_uint() ~= PACKET_HEADER then return false end
    local len = tvb(0, 2):le_uint()
    if len < LEAST_BYTES or len > MAX_DATAGRAM_BYTES or len % LEAST_BYTES ~= 0 then return false end
    dissect(tvb, pinfo, root)
    return true
end)
DissectorTable.get("udp.port"):add_for_decode_as(proto)
