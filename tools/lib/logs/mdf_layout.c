/* Walks an MDF file's groups and channels, and knows them by the names that ASAM gives to those of
 * a bus log, such as CAN_DataFrame.ID. */
#include "tools/lib/logs/mdf_layout.h"

#define HEADER_ADDRESS 64

enum { DG_NEXT, DG_FIRST_CG, DG_DATA };
enum { CG_NEXT, CG_FIRST_CN };
enum { CN_NEXT, CN_COMPOSITION, CN_NAME, CN_SOURCE, CN_CONVERSION, CN_DATA };
enum { CG_FLAG_VLSD = 0x01, CG_FLAG_REMOTE_MASTER = 0x08 };
enum { CN_FLAG_ALL_INVALID = 0x01, CN_FLAG_INVALIDATION_BIT = 0x02 };
enum { CN_VLSD = 1, CN_MASTER = 2, CN_VIRTUAL_MASTER = 3, CN_VIRTUAL = 6 };
enum { SYNC_TIME = 1 };
enum { DATA_SIGNED = 2, DATA_FLOAT = 4, DATA_LAST_NUMBER = 5 };
enum { HD_FLAG_LOCAL_TIME = 0x01 };

static const char *const field_names[MDF_FIELDS] = {
    [MDF_TIME] = "time", [MDF_BUS] = "BusChannel",    [MDF_ID] = "ID",   [MDF_IDE] = "IDE",
    [MDF_DLC] = "DLC",   [MDF_LENGTH] = "DataLength", [MDF_EDL] = "EDL", [MDF_BYTES] = "DataBytes",
};

struct mdf_walk {
    struct mdf_file *file;
    struct mdf_layout *layout;
    uint64_t steps;
    /* These belong to the channel group that is being read. */
    struct mdf_record_type *type;
    struct mdf_block channels[MDF_FIELDS];
};

static bool follow(struct mdf_walk *walk, uint64_t address, const char *type,
                   struct mdf_block *block)
{
    return mdf_count_step(walk->file, &walk->steps) &&
           mdf_read_block(walk->file, address, type, block);
}

static bool odd_field(struct mdf_file *file, enum mdf_field_name name, const char *oddity)
{
    return mdf_unsupported(file, "CAN frames whose %s %s", field_names[name], oddity);
}

static bool read_field(struct mdf_walk *walk, enum mdf_field_name name)
{
    struct mdf_record_type *type = walk->type;
    struct mdf_file *file = walk->file;
    const struct mdf_block *channel = &walk->channels[name];
    const uint8_t *fields = channel->fields;
    uint64_t flags = little_endian(fields + 12, 4);
    uint8_t data_type = name == MDF_BYTES ? 0 : fields[2];
    struct mdf_field *field = &type->fields[name];

    *field = (struct mdf_field){
        .present = !(flags & CN_FLAG_ALL_INVALID),
        .counted = fields[0] == CN_VIRTUAL_MASTER || fields[0] == CN_VIRTUAL,
        .big_endian = data_type % 2 == 1,
        .is_signed = data_type >= DATA_SIGNED && data_type < DATA_FLOAT,
        .is_float = data_type >= DATA_FLOAT,
        .bit = fields[3],
        .byte = (uint32_t)little_endian(fields + 4, 4),
        .bits = (uint32_t)little_endian(fields + 8, 4),
        .may_be_invalid = flags & CN_FLAG_INVALIDATION_BIT && type->size > type->data_size,
        .invalid_bit = (uint32_t)little_endian(fields + 16, 4),
        .variable = fields[0] == CN_VLSD,
        .address = channel->links[CN_DATA],
    };
    uint64_t span = (uint64_t)field->bit + field->bits;
    if ((!field->counted && field->byte + (span + 7) / 8 > type->data_size) ||
        (field->may_be_invalid && field->invalid_bit / 8 >= type->size - type->data_size))
        return mdf_damaged(file, channel->address, "the channel lies outside its record");
    if (channel->links[CN_CONVERSION] &&
        !mdf_conversion_read(&field->conversion, file, channel->links[CN_CONVERSION],
                             field_names[name], name != MDF_TIME))
        return false;
    if (name == MDF_BYTES && field->conversion.count > 0)
        return odd_field(file, name, "has a conversion");
    if (name == MDF_BYTES)
        return (!field->counted && field->bit == 0 && (!field->variable || span <= 64)) ||
               odd_field(file, name, "is not an array of bytes");
    bool fits = field->is_float ? field->bits == 32 || field->bits == 64 : field->bits > 0;
    if (!field->counted && (data_type > DATA_LAST_NUMBER || field->variable || span > 64 || !fits))
        return odd_field(file, name, "is not a number of up to 64 bits");
    return true;
}

/* A name may have a path in front, such as CAN1.CAN_DataFrame.ID. */
static bool note_channel(struct mdf_walk *walk, const struct mdf_block *channel, bool *of_frame)
{
    struct mdf_block text = {0};
    char name[sizeof text.fields + 1] = "";
    uint8_t type = channel->fields[0];

    if (channel->links[CN_NAME] &&
        !mdf_read_block(walk->file, channel->links[CN_NAME], NULL, &text))
        return false;
    memcpy(name, text.fields, sizeof text.fields);
    if ((type == CN_MASTER || type == CN_VIRTUAL_MASTER) && channel->fields[1] == SYNC_TIME)
        walk->channels[MDF_TIME] = *channel;
    if (strstr(name, "CAN_ErrorFrame"))
        walk->type->kind = LINE_ERROR;
    if (strstr(name, "CAN_RemoteFrame"))
        walk->type->kind = LINE_REMOTE;
    *of_frame |= strstr(name, "CAN_DataFrame") != NULL;
    if (!*of_frame)
        return true;
    walk->type->kind = LINE_FRAME;
    const char *dot = strrchr(name, '.');
    for (enum mdf_field_name field = MDF_BUS; field < MDF_FIELDS; field++)
        if (strcmp(dot ? dot + 1 : name, field_names[field]) == 0)
            walk->channels[field] = *channel;
    return true;
}

static bool note_members(struct mdf_walk *walk, uint64_t address)
{
    struct mdf_block member;
    bool of_frame = true;

    for (; address; address = member.links[CN_NEXT]) {
        if (!follow(walk, address, NULL, &member))
            return false;
        /* An array (CA) has no members. */
        if (!mdf_block_is(&member, "CN"))
            return true;
        if (!note_channel(walk, &member, &of_frame))
            return false;
    }
    return true;
}

static bool note_channels(struct mdf_walk *walk, uint64_t address)
{
    struct mdf_block channel;

    memset(walk->channels, 0, sizeof walk->channels);
    for (; address; address = channel.links[CN_NEXT]) {
        bool of_frame = false;

        if (!follow(walk, address, "CN", &channel) || !note_channel(walk, &channel, &of_frame) ||
            (of_frame && !note_members(walk, channel.links[CN_COMPOSITION])))
            return false;
    }
    return true;
}

static bool read_type(struct mdf_walk *walk, const struct mdf_block *block)
{
    struct mdf_record_type *type = walk->type;
    struct mdf_file *file = walk->file;
    uint64_t flags = little_endian(block->fields + 16, 2);

    *type = (struct mdf_record_type){.address = block->address,
                                     .kind = LINE_EVENT,
                                     .id = little_endian(block->fields, 8),
                                     .variable = flags & CG_FLAG_VLSD,
                                     .data_size = (uint32_t)little_endian(block->fields + 24, 4)};
    type->size = type->data_size + little_endian(block->fields + 28, 4);
    if (!note_channels(walk, type->variable ? 0 : block->links[CG_FIRST_CN]))
        return false;
    if (type->kind != LINE_FRAME)
        return true;
    if (flags & CG_FLAG_REMOTE_MASTER)
        return odd_field(file, MDF_TIME, "is in another group (a remote master)");
    if (type->size > MDF_FRAME_RECORD_MAX)
        return mdf_unsupported(file, "CAN frames in records of over 4096 bytes");
    for (enum mdf_field_name name = 0; name < MDF_FIELDS; name++) {
        bool needed = name == MDF_ID || name == MDF_BYTES ||
                      (name == MDF_LENGTH && !walk->channels[MDF_DLC].address);

        if (needed && !walk->channels[name].address)
            return odd_field(file, name, "is missing");
        if (walk->channels[name].address && !read_field(walk, name))
            return false;
    }
    return true;
}

static bool read_types(struct mdf_walk *walk, uint64_t address, struct mdf_group *group,
                       bool *has_frames)
{
    struct mdf_block block;

    for (; address; address = block.links[CG_NEXT]) {
        walk->type = &group->types[group->type_count];
        if (walk->type == walk->layout->types + MDF_TYPES_MAX)
            return mdf_unsupported(walk->file, "over 1024 channel groups, or a loop of them");
        if (!follow(walk, address, "CG", &block) || !read_type(walk, &block))
            return false;
        *has_frames |= walk->type->kind != LINE_EVENT;
        group->type_count++;
    }
    return true;
}

static bool read_group(struct mdf_walk *walk, const struct mdf_block *block)
{
    struct mdf_layout *layout = walk->layout;
    struct mdf_group group = {.data = block->links[DG_DATA],
                              .id_size = block->fields[0],
                              .types = &layout->types[layout->type_count]};
    bool has_frames = false;
    bool whole = read_types(walk, block->links[DG_FIRST_CG], &group, &has_frames);

    if (group.data > walk->file->last_block && group.data < walk->file->bytes.size)
        walk->file->last_block = group.data;
    if (!has_frames)
        return whole;
    if (group.id_size > 8 ||
        (group.id_size == 0 && (group.type_count > 1 || group.types->size == 0)))
        return mdf_damaged(walk->file, block->address, "its records cannot be told apart");
    if (layout->group_count == MDF_GROUPS_MAX)
        return mdf_unsupported(walk->file, "over 256 data groups of CAN frames, or a loop of them");
    layout->groups[layout->group_count++] = group;
    layout->type_count += group.type_count;
    return whole;
}

void mdf_layout_read(struct mdf_layout *layout, struct mdf_file *file)
{
    struct mdf_walk walk = {.file = file, .layout = layout};
    struct mdf_block block;

    if (!mdf_read_block(file, HEADER_ADDRESS, "HD", &block))
        return;
    layout->start = (usec)(little_endian(block.fields, 8) / 1000);
    if (block.fields[12] & HD_FLAG_LOCAL_TIME)
        file->reader->dialect.date = date_of_start(layout->start, layout->start);
    for (uint64_t address = block.links[0]; address; address = block.links[DG_NEXT])
        if (!follow(&walk, address, "DG", &block) || !read_group(&walk, &block))
            return;
}
