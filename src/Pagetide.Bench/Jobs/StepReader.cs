using Pagetide.Bench.Cache;

namespace Pagetide.Bench.Jobs;

/// <summary>What each thread of the built-in job reads in a round.</summary>
/// <param name="PathPrefix">Each thread makes a sparse file of its own, whose name starts with this.</param>
internal sealed record StepReads(string PathPrefix, long BytesPerStep, Folios Folios);

/// <summary>One thread's input, of which it reads the next part in every step.</summary>
internal sealed class StepReader(StepReads reads, int cpu) : IDisposable
{
    private readonly byte[] _buffer = new byte[Math.Min(reads.BytesPerStep, DataFile.ChunkBytes)];
    private readonly DataFile _file =
        new(DataFile.CreateSparse($"{reads.PathPrefix}.{cpu}", Scratch.StreamBytes), folios: reads.Folios);

    public void ReadStep()
    {
        for (long restBytes = reads.BytesPerStep; restBytes > 0; restBytes -= _buffer.Length)
        {
            _file.Read(_buffer.AsSpan(0, (int)Math.Min(restBytes, _buffer.Length)));
        }
    }

    public void Dispose() => _file.Dispose();
}
