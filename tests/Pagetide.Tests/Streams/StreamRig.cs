using Pagetide.Core.Sampling;
using Pagetide.Core.Streams;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>
/// One file on a machine with 1 GiB of cache, looked at every 10 ms as the files backend does. Positions are in MiB.
/// </summary>
internal sealed class StreamRig
{
    public const long CapacityBytes = GiB;

    private readonly Dictionary<Cursor, long> _positions = [];
    private long _sizeMiB;
    private TimeSpan _time;

    public StreamRig(long sizeMiB)
    {
        _sizeMiB = sizeMiB;
        File = new(Pages, StreamedFile.ChunkBytesFor(CapacityBytes, 4096), new(1 << 20));
        (Dropper, Flusher) = (new(File), new(File));
    }

    public FakePages Pages { get; } = new();

    public StreamedFile File { get; }

    public StreamDropper Dropper { get; }

    public StreamFlusher Flusher { get; }

    public Moment Now => new(_time, ReadBytes + WrittenBytes, CapacityBytes);

    public WritebackNeed Writeback { get; set; }

    public bool IsDiskStalled { get; set; }

    /// <summary>What came from the disk, not from the cache.</summary>
    public long ReadBytes { get; private set; }

    public long WrittenBytes { get; private set; }

    public long FreedBytes { get; private set; }

    public long MostCachedBytes { get; private set; }

    public Cursor Open(bool writes = false)
    {
        Cursor cursor = new() { Writes = writes };
        File.Cursors.Add(cursor);
        Seek(cursor, 0);
        Look();
        return cursor;
    }

    public void Close(Cursor cursor)
    {
        _positions.Remove(cursor);
        File.Close(cursor, Now);
    }

    public void Seek(Cursor cursor, long position) => _positions[cursor] = position;

    public void Truncate(long sizeMiB)
    {
        _sizeMiB = sizeMiB;
        Pages.Cached.RemoveWhere(page => page >= sizeMiB);
    }

    /// <summary>Reads without moving a cursor. The kernel reads a little ahead.</summary>
    public void ReadAt(long position, long count)
    {
        for (long page = position; page < Math.Min(_sizeMiB, position + count + 2); page++)
        {
            ReadBytes += Pages.Cached.Add(page) ? MiB : 0;
        }
    }

    /// <summary>Reads or writes at the cursor, between two looks.</summary>
    public void Advance(Cursor cursor, long count)
    {
        long position = _positions[cursor];
        if (cursor.Writes)
        {
            for (long page = position; page < position + count; page++)
            {
                WrittenBytes += Pages.Cached.Add(page) ? MiB : 0;
                Pages.Dirty.Add(page);
            }

            _sizeMiB = Math.Max(_sizeMiB, position + count);
        }
        else
        {
            ReadAt(position, count);
        }

        Seek(cursor, Math.Min(_sizeMiB, position + count));
    }

    public void Stream(Cursor cursor, long count, long perLook = 8)
    {
        for (long done = 0; done < count; done += perLook)
        {
            Advance(cursor, Math.Min(perLook, count - done));
            Look();
        }
    }

    public void Wait(double seconds)
    {
        for (TimeSpan end = _time + TimeSpan.FromSeconds(seconds); _time < end;)
        {
            Look();
        }
    }

    /// <summary>Asks for headroom, as a slice does.</summary>
    public long Drop(long bytes = long.MaxValue)
    {
        long freedBytes = Dropper.Drop(bytes, Now);
        FreedBytes += freedBytes;
        return freedBytes;
    }

    public void Look()
    {
        _time += TimeSpan.FromMilliseconds(10);
        MostCachedBytes = Math.Max(MostCachedBytes, Pages.CachedBytes);
        if (!IsDiskStalled)
        {
            Pages.InWriteback.Clear();
        }

        File.Resize(_sizeMiB * MiB);
        foreach ((Cursor cursor, long position) in _positions)
        {
            File.Move(cursor, position * MiB, Now);
        }

        File.Search(Now);
        Flusher.Flush(Writeback, Now);
        Drop(File.IsOversized(Now) ? 8 * File.ChunkBytes : 0);
    }
}
