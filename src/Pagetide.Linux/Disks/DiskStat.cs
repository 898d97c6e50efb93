namespace Pagetide.Linux.Disks;

/// <summary>One line of /proc/diskstats.</summary>
internal readonly ref struct DiskStat(
    long device, ReadOnlySpan<byte> name, long readRequests, long readSectors, long writtenSectors)
{
    /// <summary>Whatever the disk's own sector size.</summary>
    private const int SectorBytes = 512;

    public long Device => device;

    public ReadOnlySpan<byte> Name { get; } = name;

    public long ReadRequests => readRequests;

    public long ReadBytes => Math.Min(readSectors, Fields.LargestNumber / SectorBytes) * SectorBytes;

    public long WrittenBytes => Math.Min(writtenSectors, Fields.LargestNumber / SectorBytes) * SectorBytes;

    //  259  0 nvme0n1 4120 31 662310 905 88 12 7040 41 0 610 946
    public static bool TryParse(ReadOnlySpan<byte> line, out DiskStat stat)
    {
        Fields fields = new(line);
        long? device = (fields.NextNumber() << 20) | fields.NextNumber();
        ReadOnlySpan<byte> name = fields.Next();
        long? reads = fields.NextNumber();
        long? readSectors = fields.Skip(1).NextNumber();
        long? writtenSectors = fields.Skip(3).NextNumber();
        stat = new(device ?? 0, name, reads ?? 0, readSectors ?? 0, writtenSectors ?? 0);
        return device + reads + readSectors + writtenSectors is not null;
    }
}
