namespace Pagetide.Core.Streams;

/// <summary>What came of dropping one range.</summary>
/// <param name="Bytes">Where the kernel will not say what is cached, all of the range.</param>
/// <param name="IsGone">Nothing of it is known or likely to be left.</param>
/// <param name="WasRefused">fadvise met pages that it could not free.</param>
internal readonly record struct Dropped(long Bytes, bool IsGone, bool WasRefused = false)
{
    public static Dropped From(IFileHandle file, ByteRange range)
    {
        // To fadvise, an empty range is the rest of the file.
        long sizeBytes = new ByteRange(range.Start, Math.Min(range.End, file.State.SizeBytes)).Bytes;
        long? beforeBytes = sizeBytes == 0 ? 0 : file.CachedBytes(range);
        if (beforeBytes == 0 || file.IsClean(range) == false)
        {
            return new(0, IsGone: beforeBytes == 0);
        }

        file.Drop(range);
        return file.CachedBytes(range) is long leftBytes
            ? new(Math.Max(0, (beforeBytes ?? 0) - leftBytes), IsGone: leftBytes == 0, WasRefused: leftBytes > 0)
            : new(sizeBytes, IsGone: !file.State.MayBeDirty);
    }
}
