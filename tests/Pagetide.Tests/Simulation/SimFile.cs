using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Simulation;

/// <summary>A file and its cache, in pages of one MiB.</summary>
internal class SimFile(string path, long sizeMiB)
{
    public string Path => path;

    public long Inode { get; set; }

    public long SizeMiB { get; set; } = sizeMiB;

    /// <summary>Stands for the modification time.</summary>
    public long Writes { get; set; }

    public bool IsFresh { get; set; }

    public int Closes { get; set; }

    public bool IsDeleted { get; set; }

    public HashSet<long> Cached { get; } = [];

    public HashSet<long> Dirty { get; } = [];

    public HashSet<long> InWriteback { get; } = [];

    /// <summary>As for a user who may not write the file.</summary>
    public bool IsBlind { get; set; }

    /// <summary>Cleared for kernels before 6.5.</summary>
    public bool ShowsDirtyPages { get; set; } = true;

    /// <summary>Pages from here on are mapped, and cannot be dropped.</summary>
    public long MappedFromMiB { get; set; } = long.MaxValue;

    public int Probes { get; private set; }

    public int Drops { get; private set; }

    /// <summary>Drops that met a page they could not free, each of which interrupts every CPU.</summary>
    public int Drains { get; private set; }

    public long WrittenBackBytes { get; private set; }

    public long CachedBytes => Cached.Count * MiB;

    public FileState State =>
        new(new(1, Inode, 0), SizeMiB * MiB, Writes, TimeSpan.FromHours(IsFresh ? 0 : 1)) { IsDeleted = IsDeleted };

    public long? CachedBytesIn(long offset, long bytes)
    {
        Probes++;
        return IsBlind ? null : PagesOf(offset, bytes).Count(Holds) * MiB;
    }

    public bool? IsClean(long offset, long bytes) =>
        IsBlind || !ShowsDirtyPages ? null : !PagesOf(offset, bytes).Any(IsUnclean);

    public void StartWriteback(long offset, long bytes)
    {
        foreach (long page in PagesOf(offset, bytes).Where(Dirty.Remove))
        {
            InWriteback.Add(page);
            WrittenBackBytes += MiB;
        }
    }

    public void Drop(long offset, long bytes)
    {
        Assert.True(bytes > 0, "a length of zero drops the rest of the file");
        Assert.True(offset % (2 * MiB) == 0, "a folio that straddles two calls survives both");
        Drops++;
        Drains += PagesOf(offset, bytes).Any(page => page >= MappedFromMiB || IsUnclean(page)) ? 1 : 0;
        PagesOf(offset, bytes).Where(page => page < MappedFromMiB && !IsUnclean(page)).ToList().ForEach(Evict);
    }

    protected virtual bool Holds(long page) => Cached.Contains(page);

    protected virtual void Evict(long page) => Cached.Remove(page);

    private static IEnumerable<long> PagesOf(long offset, long bytes)
    {
        for (long page = offset / MiB; page * MiB < offset + bytes; page++)
        {
            yield return page;
        }
    }

    private bool IsUnclean(long page) => Dirty.Contains(page) || InWriteback.Contains(page);
}

/// <summary>A file whose pages compete for a <see cref="SimKernel"/>'s memory.</summary>
internal sealed class KernelCachedFile(SimKernel kernel, string path, long sizeMiB) : SimFile(path, sizeMiB)
{
    private readonly Dictionary<long, Block> _blocks = [];

    public Block BlockAt(long page) => _blocks.TryGetValue(page, out Block? block) ? block : _blocks[page] = new();

    protected override bool Holds(long page) => _blocks.GetValueOrDefault(page)?.Node is not null;

    protected override void Evict(long page)
    {
        if (Holds(page))
        {
            kernel.Drop(_blocks[page]);
        }
    }
}
