using System.Numerics;

namespace Pagetide.Core.Streams;

/// <summary>Where a run of cached chunks ends. If it moves, something is streaming there.</summary>
internal record struct Front(long NextIndex, TimeSpan SeenAt, bool HasMoved);

/// <summary>
/// Follows streams that have no cursor, such as pread from many threads, by where the file's cached runs end.
/// It looks for new runs from coarse to fine, so a run is found after about file size / run length probes.
/// </summary>
internal sealed class FrontFinder
{
    public const int MaxFronts = 256;

    private const int ProbesWhileLost = 512;
    private const int ProbesWhileFollowing = 16;

    /// <summary>2 to the 64th over the golden ratio: its multiples spread evenly at every scale.</summary>
    private const ulong GoldenStep = 0x9e3779b97f4a7c15;

    private static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(5);

    private readonly List<Front> _fronts = [];
    private ulong _probe;
    private long _fruitlessProbes;

    /// <summary>The next of a sequence of numbers under <paramref name="count"/> that leaves no large gap.</summary>
    public static long NextSpread(ref ulong state, long count) =>
        (long)Math.BigMul(state += GoldenStep, (ulong)count, out _);

    public int Count => _fronts.Count;

    public void Clear() => _fronts.Clear();

    /// <summary>
    /// Whether a reader may still be in the chunk: a front is the edge of its readahead, not its position.
    /// </summary>
    public bool IsNear(long index, long chunks)
    {
        foreach (Front front in _fronts)
        {
            if (front.HasMoved && front.NextIndex > index && front.NextIndex - index <= chunks)
            {
                return true;
            }
        }

        return false;
    }

    /// <param name="isLastLook">The file has been closed, and a long search would keep its mount busy.</param>
    public void Follow(StreamedFile file, in CacheClock now, bool isLastLook = false)
    {
        bool hasMoved = false;
        for (int i = _fronts.Count - 1; i >= 0; i--)
        {
            Front front = _fronts[i];
            for (int step = 0; step < ChunkTable.MaxChunks && file.TryTakeAtFront(front.NextIndex, now); step++)
            {
                (front, hasMoved) = (new(front.NextIndex + 1, now.Time, HasMoved: true), true);
            }

            _fronts[i] = front;
            if (now.Time - front.SeenAt > IdleAfter)
            {
                _fronts.RemoveAt(i);
            }
        }

        // A file that is open but idle is searched a few times over, and then only slowly.
        long count = file.ChunkCount;
        if (hasMoved)
        {
            _fruitlessProbes = 4 * count;
        }

        int probes = _fruitlessProbes < 4 * count && !isLastLook ? ProbesWhileLost : ProbesWhileFollowing;
        _fruitlessProbes += probes;
        for (long i = Math.Min(probes, count); i > 0 && _fronts.Count < MaxFronts; i--)
        {
            // Most streams start at the beginning, so every search tries it too.
            long index = i == 1 ? 0 : NextSpread(ref _probe, count);
            if (file.IsUnrecorded(index))
            {
                i -= 2 * BitOperations.Log2((ulong)count);
                Add(EndOfRun(file, index, count), now.Time);
            }
        }
    }

    private static long EndOfRun(StreamedFile file, long cached, long count)
    {
        long step = 1;
        for (; cached + step < count && file.IsUnrecorded(cached + step); step *= 2)
        {
            cached += step;
        }

        for (step /= 2; step > 0; step /= 2)
        {
            if (cached + step < count && file.IsUnrecorded(cached + step))
            {
                cached += step;
            }
        }

        return cached + 1;
    }

    private void Add(long nextIndex, TimeSpan now)
    {
        foreach (Front front in _fronts)
        {
            if (front.NextIndex == nextIndex)
            {
                return;
            }
        }

        _fronts.Add(new(nextIndex, now, HasMoved: false));
    }
}
