using Pagetide.Core.Streams;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>A file's cache, in pages of one MiB.</summary>
internal sealed class FakePages : IFilePages
{
    public HashSet<long> Cached { get; } = [];

    public HashSet<long> Dirty { get; } = [];

    public HashSet<long> InWriteback { get; } = [];

    /// <summary>As for a user who may not write the file.</summary>
    public bool IsBlind { get; set; }

    /// <summary>Cleared for kernels before 6.5.</summary>
    public bool ShowsDirtyPages { get; set; } = true;

    public bool IsMapped { get; set; }

    public int Probes { get; private set; }

    public int Drops { get; private set; }

    /// <summary>Drops that met a page they could not free, each of which interrupts every CPU.</summary>
    public int Drains { get; private set; }

    public long WrittenBackBytes { get; private set; }

    public long CachedBytes => Cached.Count * MiB;

    public bool? IsCached(long offset)
    {
        Probes++;
        return IsBlind ? null : Cached.Contains(offset / MiB);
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
        Drains += IsMapped || PagesOf(offset, bytes).Any(IsUnclean) ? 1 : 0;
        Cached.ExceptWith(PagesOf(offset, bytes).Where(page => !IsMapped && !IsUnclean(page)));
    }

    private static IEnumerable<long> PagesOf(long offset, long bytes)
    {
        for (long page = offset / MiB; page * MiB < offset + bytes; page++)
        {
            yield return page;
        }
    }

    private bool IsUnclean(long page) => Dirty.Contains(page) || InWriteback.Contains(page);
}
