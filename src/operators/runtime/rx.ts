// The parts of RxJS that the engine uses. Its index loads 220 files, which would be a third of the time to start.
export { Observable } from 'rxjs/internal/Observable';
export { concatMap } from 'rxjs/internal/operators/concatMap';
export { map } from 'rxjs/internal/operators/map';
export { tap } from 'rxjs/internal/operators/tap';
export { Subject } from 'rxjs/internal/Subject';
