namespace Pagetide.Core.Streams;

/// <summary>What has been dropped of one file that is swept. What has to be dropped twice was read again.</summary>
internal sealed class DroppedRanges
{
    private const int MaxRanges = 64;

    private readonly List<ByteRange> _gone = [];
    private (FileUse? Use, TimeSpan Time) _last;

    /// <summary>Returns how much of what was dropped had been dropped before.</summary>
    public long Add(FileUse use, ByteRange range, in Dropped dropped, in FileState file, TimeSpan now)
    {
        // The file has been opened again and written anew.
        if (use != _last.Use && file.ModifiedAgo < now - _last.Time + TimeSpan.FromSeconds(1))
        {
            _gone.Clear();
        }

        _last = (use, now);
        long knownBytes = 0;
        ByteRange joined = range;
        for (int i = _gone.Count - 1; i >= 0 && dropped.IsGone; i--)
        {
            if (_gone[i] is var other && other.Start <= range.End && other.End >= range.Start)
            {
                knownBytes += Math.Min(other.End, range.End) - Math.Max(other.Start, range.Start);
                joined = new(Math.Min(other.Start, joined.Start), Math.Max(other.End, joined.End));
                _gone.RemoveAt(i);
            }
        }

        _gone.AddRange(dropped.IsGone && _gone.Count < MaxRanges ? [joined] : []);

        // The part that is new may account for all that was cached.
        return Math.Max(0, dropped.Bytes - (range.Bytes - knownBytes));
    }
}
