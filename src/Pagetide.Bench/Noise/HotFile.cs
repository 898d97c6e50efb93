using Pagetide.Bench.Cache;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Noise;

/// <summary>A cached file that another process keeps re-reading during a round. No arm should evict it.</summary>
internal sealed class HotFile : IDisposable
{
    private const int SecondsPerPass = 2;

    private readonly string _path;
    private readonly long _sizeBytes;
    private readonly NoiseProcess _reader;

    public HotFile(string path, long sizeBytes, Folios folios, CpuSet cpus)
    {
        (_path, _sizeBytes) = (DataFile.CreateSparse(path, sizeBytes), sizeBytes);

        // The second reading moves the pages to the kernel's active list, where a file in steady use would be.
        var buffer = DataFile.NewBuffer();
        using var file = new DataFile(path, folios: folios);
        for (int pass = 0; pass < 2; pass++)
        {
            for (long offset = 0; offset < sizeBytes; offset += buffer.Length)
            {
                file.ReadAt(buffer, offset);
            }
        }

        NoisePlan plan = new(cpus.ToString(), folios)
        {
            Access = Access.Loop,
            ReadPath = path,
            ReadBytesPerSecond = sizeBytes / SecondsPerPass,
        };
        _reader = new NoiseProcess(plan, [], cpus);
        _reader.StartIo();
    }

    /// <summary>Counts as lost what is missing now, and also what the reader had to fetch again.</summary>
    public double CachedFraction()
    {
        long fetchedBytes = _reader.Count().MissedBytes;
        using var file = new DataFile(_path);
        return Math.Max(0, 1 - ((double)(fetchedBytes + file.MissingBytes(0, _sizeBytes)) / _sizeBytes));
    }

    public void Dispose() => _reader.Dispose();
}
