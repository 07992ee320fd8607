-- The kinds of field that ETI and EOBI share: how each is declared to Wireshark, and how it is shown.

-- luacheck: read globals base ftypes NSTime ProtoField UInt64

local function is_all(range, byte)
    return range:raw() == string.rep(byte, range:len())
end

local function is_least(range)
    return range:raw() == string.rep("\0", range:len() - 1) .. "\128"
end

local function rupees(price)
    local sign, digits = tostring(price):match("(-?)(%d+)")
    digits = string.rep("0", 9 - #digits) .. digits
    return sign .. digits:sub(1, -9) .. "." .. digits:sub(-8, -7) .. digits:sub(-6):gsub("0+$", "")
end

local function text_of(range)
    return range:raw():match("^[^\0]*")
end

-- Each adds a field to the tree, unless it has the no-value.
local add = {}

function add.unsigned(tree, field, range)
    if not is_all(range, "\255") then tree:add_le(field.proto, range) end
end

function add.signed(tree, field, range)
    if not is_least(range) then tree:add_le(field.proto, range) end
end

-- A filter needs a floating-point number. What is shown is exact.
function add.price(tree, field, range)
    if is_least(range) then return end
    local price = rupees(range:le_int64())
    tree:add(field.proto, range, tonumber(price)):set_text(field.name .. ": " .. price)
end

function add.time(tree, field, range)
    if is_all(range, "\255") then return end
    local ns, second = range:le_uint64(), UInt64(1000000000)
    tree:add(field.proto, range, NSTime((ns / second):tonumber(), (ns % second):tonumber()))
end

function add.text(tree, field, range)
    local text = text_of(range)
    if text == "" then return end
    local item = tree:add(field.proto, range, range(0, #text):string())
    local name = field.codes and field.codes[text:byte()]
    if name then item:append_text(" (" .. name .. ")") end
end

function add.data(tree, field, range)
    if not is_all(range, "\0") then tree:add(field.proto, range) end
end

-- It is tied to no bytes, so that no export of the field has them.
function add.secret(tree, field, range)
    if not is_all(range, "\0") then tree:add(field.proto, "***") end
end

local function declare_one(prefix, name, field)
    local filter, kind = prefix .. "." .. name, field.kind
    if kind == "unsigned" or kind == "signed" then
        local ftype = ftypes[(kind == "signed" and "INT" or "UINT") .. 8 * field.len]
        return ProtoField.new(name, filter, ftype, field.codes, base.DEC)
    elseif kind == "price" then
        return ProtoField.double(filter, name)
    elseif kind == "time" then
        return ProtoField.absolute_time(filter, name, base.LOCAL)
    elseif kind == "data" then
        return ProtoField.bytes(filter, name)
    end
    return ProtoField.string(filter, name)
end

-- Gives each field its name, codes and ProtoField. Returns all the ProtoFields, with one for the template's name.
local function declare(prefix, fields, codes)
    local declared = { template = ProtoField.string(prefix .. ".template", "Template") }
    for name, field in pairs(fields) do
        field.name, field.codes = name, codes[name]
        field.proto = declare_one(prefix, name, field)
        declared[name] = field.proto
    end
    return declared
end

return { add = add, declare = declare, is_all = is_all, text_of = text_of }
