-- A Wireshark dissector for BSE's Enhanced Trading Interface (ETI). `boltline dissector` writes it, with its tables.
-- Filters use the manual's names, as in `bse_eti.TemplateID == 10010` or `bse_eti.Price > 1066.05`.

-- luacheck: read globals expert DESEGMENT_ONE_MORE_SEGMENT DissectorTable Pref Proto ProtoExpert

local shared = require("fields")
local add, is_all, text_of = shared.add, shared.is_all, shared.text_of

local FIELDS, CODES, LAYOUTS = {}, {}, {}

local HEADER_BYTES, ALIGNMENT, MAX_MESSAGE_BYTES = 6, 8, 65536
local HEARTBEAT_NOTIFICATION = 10023
local VERSIONS = { "2.3", "2.4" }
local LATEST = VERSIONS[#VERSIONS]

local proto = Proto("bse_eti", "BSE Enhanced Trading Interface")
proto.prefs.interface = Pref.enum("Interface", 0, "The version of ETI", {
    { 1, "detect", 0 },
    { 2, VERSIONS[1], 1 },
    { 3, VERSIONS[2], 2 },
}, false)

local function problem(name, text, group, severity)
    return ProtoExpert.new("bse_eti." .. name, text, group, severity)
end

local problems = {
    encrypted = problem("encrypted", "Encrypted: to read it, use `boltline journal export pcap`",
        expert.group.UNDECODED, expert.severity.NOTE),
    skipped = problem("skipped", "No whole message: the capture starts in mid-stream or has a gap",
        expert.group.SEQUENCE, expert.severity.WARN),
    snapped = problem("snapped", "Cut short by the capture's snap length",
        expert.group.SEQUENCE, expert.severity.WARN),
    unknown = problem("unknown", "Unknown template", expert.group.UNDECODED, expert.severity.NOTE),
    short = problem("short", "Shorter than its template and its counters need",
        expert.group.MALFORMED, expert.severity.ERROR),
}
proto.experts = problems

FIELDS.VarText = { kind = "text" }
local declared = shared.declare("bse_eti", FIELDS, CODES)
proto.fields = declared

-- Where a message starts, and whether it is encrypted. `boltline decode` goes by the same signs.

local function body_len(tvb, at)
    local len = tvb(at, 4):le_uint()
    if len >= ALIGNMENT and len <= MAX_MESSAGE_BYTES and len % ALIGNMENT == 0 then return len end
end

local function template_id(tvb, at)
    return tvb(at + 4, 2):le_uint()
end

local function fits(version, tvb, at)
    local len, layout = body_len(tvb, at), LAYOUTS[version][template_id(tvb, at)]
    return len and layout and len >= layout.size and len <= layout.longest
end

local function find_message(tvb, from, to)
    for at = from, math.min(to, tvb:len() - HEADER_BYTES) do
        if body_len(tvb, at) and (fits(VERSIONS[1], tvb, at) or fits(VERSIONS[2], tvb, at)) then return at end
    end
end

-- The version that alone has such a message, or that a logon names.
local function version_shown_by(message)
    local is_old, is_new = fits(VERSIONS[1], message, 0), fits(VERSIONS[2], message, 0)
    if not (is_old and is_new) then return is_old and VERSIONS[1] or is_new and VERSIONS[2] end
    for _, place in ipairs(LAYOUTS[LATEST][template_id(message, 0)].fields) do
        if place.name == "DefaultCstmApplVerID" then
            local version = text_of(message(place.at, FIELDS[place.name].len))
            return LAYOUTS[version] and version
        end
    end
end

local function has_blanks(bytes)
    local _, blanks = bytes:gsub("[\0\255]", "")
    return blanks >= 3 + math.floor(#bytes / 24) or bytes:find("\0\0\0") or bytes:find("\255\255\255")
end

local function is_encrypted(message, channel, is_first_pass)
    local id = template_id(message, 0)
    local layout = LAYOUTS[LATEST][id]
    if not layout or layout.size <= layout.clear or message:len() < layout.size then return false end
    local hidden = message(layout.clear, layout.size - layout.clear)
    local time_ns = id == HEARTBEAT_NOTIFICATION and hidden:le_uint64():tonumber() or 0
    local is_noise = not has_blanks(hidden:raw()) and not (time_ns >= 1.4e18 and time_ns < 2.3e18)
    if is_first_pass and hidden:len() >= 16 then
        channel.lead = math.max(-3, math.min(3, channel.lead + (is_noise and 1 or -1)))
    end
    return channel.lead > 0 or channel.lead == 0 and is_noise
end

-- Messages

local function add_fields(tree, places, range)
    for _, place in ipairs(places) do
        local field = FIELDS[place.name]
        if place.at + field.len <= range:len() then add[field.kind](tree, field, range(place.at, field.len)) end
    end
end

local function count(message, counter)
    local range = message(counter.at, counter.len)
    return is_all(range, "\255") and 0 or range:le_uint()
end

-- Returns whether the message has all that it announces.
local function add_body(tree, layout, message)
    add_fields(tree, layout.fields, message)
    local at = layout.size
    if at > message:len() then return false end
    for _, group in ipairs(layout.groups) do
        for index = 1, count(message, group.counter) do
            if at + group.size > message:len() then return false end
            local entry = message(at, group.size)
            add_fields(tree:add(entry, group.name .. " " .. index), group.fields, entry)
            at = at + group.size
        end
    end
    local len = layout.text_counter and count(message, layout.text_counter) or 0
    if at + len > message:len() then return false end
    if len > 0 then add.text(tree, FIELDS.VarText, message(at, len)) end
    return true
end

local HEADER = { { name = "BodyLen", at = 0 }, { name = "TemplateID", at = 4 } }

-- Returns its name for the Info column.
local function add_message(root, message, channel, is_first_pass)
    local is_whole = message:len() == body_len(message, 0)
    local is_hidden = is_encrypted(message, channel, is_first_pass) or not is_whole and channel.lead > 0
    if is_first_pass and is_whole and not is_hidden then
        channel.version = version_shown_by(message) or channel.version
    end
    local layout = LAYOUTS[VERSIONS[proto.prefs.interface] or channel.version][template_id(message, 0)]
    local name = layout and layout.name or "Unknown"
    local tree = root:add(proto, message):append_text(", " .. name)
    tree:add(declared.template, message(4, 2), name):set_generated()
    if is_hidden or not layout then
        add_fields(tree, HEADER, message)
        tree:add_proto_expert_info(is_hidden and problems.encrypted or problems.unknown)
    elseif not add_body(tree, layout, message) and is_whole then
        tree:add_proto_expert_info(problems.short)
    end
    if not is_whole then tree:add_proto_expert_info(problems.snapped) end
    return is_hidden and name .. " (encrypted)" or name
end

-- Connections

local channels = {}

function proto.init()
    channels = {}
end

local function channel_of(pinfo)
    local from, to = tostring(pinfo.src) .. ":" .. pinfo.src_port, tostring(pinfo.dst) .. ":" .. pinfo.dst_port
    local key = from < to and from .. " " .. to or to .. " " .. from
    channels[key] = channels[key] or { lead = 0, version = LATEST }
    return channels[key]
end

-- With nothing to say that a message starts here, an unknown template must be one that a later manual could have.
local function starts_message(tvb, at)
    local id = template_id(tvb, at)
    return body_len(tvb, at) and id >= 10000 and id < 20000
end

local function dissect(tvb, pinfo, root)
    local channel, names, at = channel_of(pinfo), {}, 0
    local is_snapped = tvb:len() < tvb:reported_len()
    while at < tvb:len() do
        local left = tvb:len() - at
        local len = left >= HEADER_BYTES and starts_message(tvb, at) and body_len(tvb, at)
        if (left < HEADER_BYTES or len and len > left) and not is_snapped and pinfo.can_desegment > 0 then
            pinfo.desegment_offset, pinfo.desegment_len = at, len and len - left or DESEGMENT_ONE_MORE_SEGMENT
            break
        elseif len and (len <= left or is_snapped) then
            names[#names + 1] = add_message(root, tvb(at, math.min(len, left)), channel, not pinfo.visited)
        else
            len = (find_message(tvb, at + 1, tvb:len()) or tvb:len()) - at
            root:add(proto, tvb(at, len)):add_proto_expert_info(problems.skipped)
            names[#names + 1] = "[" .. len .. " bytes skipped]"
        end
        at = at + len
    end
    if #names > 0 then
        -- The fence keeps what an earlier call for the same packet wrote.
        local is_first = tostring(pinfo.cols.protocol) ~= "BSE ETI"
        pinfo.cols.protocol = "BSE ETI"
        pinfo.cols.info = (is_first and "" or ", ") .. table.concat(names, ", ")
        pinfo.cols.info:fence()
    end
    return tvb:len()
end

proto.dissector = dissect

-- The exchange names the gateway's port at each logon, so ETI is recognised on any.
proto:register_heuristic("tcp", function(tvb, pinfo, root)
    if not find_message(tvb, 0, 512) then return false end
    pinfo.conversation = proto
    dissect(tvb, pinfo, root)
    return true
end)
DissectorTable.get("tcp.port"):add_for_decode_as(proto)
