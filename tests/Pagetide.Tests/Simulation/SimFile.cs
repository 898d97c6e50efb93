using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Simulation;

/// <summary>A file whose pages, of one MiB each, compete for a <see cref="SimKernel"/>'s memory.</summary>
internal sealed class SimFile(SimKernel kernel, string path, long sizeMiB)
{
    private readonly Dictionary<long, Block> _blocks = [];

    public string Path => path;

    public long SizeMiB { get; set; } = sizeMiB;

    public bool WasWritten { get; set; }

    public bool IsDeleted { get; set; }

    /// <summary>As for a user who may not write the file.</summary>
    public bool IsBlind { get; set; }

    /// <summary>Its pages cannot be dropped.</summary>
    public bool IsMapped { get; set; }

    /// <summary>By pagetide.</summary>
    public int Opens { get; set; }

    public int Probes { get; private set; }

    /// <summary>Drops that met a page they could not free, each of which interrupts every CPU.</summary>
    public int Drains { get; private set; }

    public long CachedMiB => _blocks.Values.Count(block => block.Node is not null);

    public FileState State => new(SizeMiB * MiB, TimeSpan.FromHours(WasWritten ? 0 : 1)) { IsDeleted = IsDeleted };

    public Block BlockAt(long page) => _blocks.TryGetValue(page, out Block? block) ? block : _blocks[page] = new();

    public long CachedMiBIn(long firstMiB, long countMiB) =>
        CachedIn(new(firstMiB * MiB, (firstMiB + countMiB) * MiB)).Count();

    public long? CachedBytes(ByteRange range)
    {
        Probes++;
        return IsBlind ? null : CachedIn(range).Count() * MiB;
    }

    public bool? IsClean(ByteRange range) => IsBlind ? null : !CachedIn(range).Any(block => block.IsDirty);

    public void StartWriteback(ByteRange range) => CachedIn(range).ToList().ForEach(kernel.StartWriteback);

    public void Drop(ByteRange range)
    {
        Assert.False(range.IsEmpty, "a length of zero drops the rest of the file");
        Assert.True(range.Start % (2 * MiB) == 0, "a folio that straddles two calls survives both");
        Drains += CachedIn(range).Any(block => IsMapped || block.IsDirty) ? 1 : 0;
        StartWriteback(range);
        CachedIn(range).Where(block => !IsMapped && !block.IsDirty).ToList().ForEach(kernel.Drop);
    }

    private IEnumerable<Block> CachedIn(ByteRange range)
    {
        for (long page = range.Start / MiB; page * MiB < range.End && page < SizeMiB; page++)
        {
            if (_blocks.GetValueOrDefault(page) is { Node: not null } block)
            {
                yield return block;
            }
        }
    }
}
