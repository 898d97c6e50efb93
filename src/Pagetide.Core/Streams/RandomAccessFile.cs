namespace Pagetide.Core.Streams;

/// <summary>
/// Tells a file that is read at random from a stream, and thins its cache. A stream leaves long cached runs; random
/// reads leave cached pages with uncached ones just beyond.
/// </summary>
internal sealed class RandomAccessFile(StreamedFile file)
{
    private const int ProbesPerSurvey = 48;
    private const long NeighbourBytes = 2 * Units.MiB;
    private const double MinCachedProbes = 40;
    private const double MinShareOfCache = 0.25;

    /// <summary>
    /// A stream's run is at least 32 MiB, so under 7%. The margin is wide, as thinning makes any file look random.
    /// </summary>
    private const double MinEdgeShare = 0.2;

    /// <summary>About the last 64 cached probes count.</summary>
    private const double Kept = 1 - (1.0 / 64);

    private const int MaxChunksPerDrop = 256;

    private static readonly TimeSpan SurveyInterval = TimeSpan.FromMilliseconds(50);

    private TimeSpan _surveyedAt;
    private ulong _probe;
    private double _cachedProbes;
    private double _edges;
    private long _nextIndex;
    private long _fullInARow;

    public bool IsRandom => _cachedProbes >= MinCachedProbes && _edges > MinEdgeShare * _cachedProbes;

    public void Reset() => (_cachedProbes, _edges) = (0, 0);

    /// <param name="openBytes">The size of this file and the others that are open, which share the cache.</param>
    public void Survey(in CacheClock now, long openBytes)
    {
        if (now.Time - _surveyedAt < SurveyInterval || file.SizeBytes <= NeighbourBytes)
        {
            return;
        }

        _surveyedAt = now.Time;
        (int cached, int edges) = (0, 0);
        for (int i = 0; i < ProbesPerSurvey; i++)
        {
            long offset = FrontFinder.NextSpread(ref _probe, file.SizeBytes - NeighbourBytes);
            if (file.Handle?.IsCached(offset) == true)
            {
                cached++;
                edges += file.Handle.IsCached(offset + NeighbourBytes) == true ? 0 : 1;
            }
        }

        // Streams that have only just begun leave short runs too.
        if (IsRandom || (double)openBytes * cached / ProbesPerSurvey > MinShareOfCache * now.CapacityBytes)
        {
            double kept = Math.Pow(Kept, cached);
            (_cachedProbes, _edges) = ((_cachedProbes * kept) + cached, (_edges * kept) + edges);
        }
    }

    /// <summary>Goes round the file. A chunk that is wholly cached is hotter than the rest, and goes last.</summary>
    public long Drop(long wantedBytes, bool isWritten)
    {
        long freedBytes = 0;
        for (int i = 0; i < MaxChunksPerDrop && freedBytes < wantedBytes && file.Handle is IFileHandle handle; i++)
        {
            long index = _nextIndex++ % Math.Max(1, file.ChunkCount);
            (long offset, long bytes) = (index * file.ChunkBytes, file.BytesOf(index));
            long cachedBytes = handle.CachedBytes(offset, bytes) ?? 0;
            bool isHot = cachedBytes >= bytes - (bytes / 16) && ++_fullInARow < file.ChunkCount;
            if (cachedBytes > 0 && !isHot && (handle.IsClean(offset, bytes) ?? !isWritten))
            {
                handle.Drop(offset, bytes);
                freedBytes += cachedBytes - (handle.CachedBytes(offset, bytes) ?? 0);
                _fullInARow = 0;
            }
        }

        return Math.Max(0, freedBytes);
    }
}
